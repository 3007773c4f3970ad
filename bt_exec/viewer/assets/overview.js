// A strip beside a tree too tall for its panel: a line for each step or branch, and a window that can be dragged.

class Overview {
  canvas = byId("overview");

  constructor(view) {
    this.view = view;
    onScrub(this.canvas, (event) => {
      const [{ viewport }, steps] = [view, this.#lines];
      const index = clamp(Math.floor((event.offsetY / this.canvas.clientHeight) * steps.length), 0, steps.length - 1);
      setPressed("follow", false);
      if (steps[index]) viewport.reveal(steps[index].band, true);
    });
  }

  get #lines() {
    const { steps, branches } = this.view.elements;
    return branches.length ? branches : steps;
  }

  draw() {
    if (this.canvas.hidden) return;
    const [{ run, player, viewport, active }, steps] = [this.view, this.#lines];
    const { context, width, height } = freshContext(this.canvas);
    const tones = Object.fromEntries(
      ["line", "success", "warning", "running", "text"].map((name) => [name, themed(name)]),
    );
    const pitch = height / steps.length;
    const line = (index, tone, inset, thickness) => {
      context.fillStyle = tones[tone];
      context.fillRect(inset, index * pitch, width - 2 * inset, thickness);
    };
    const thickness = pitch > 4 ? pitch - 1 : pitch + 0.5;
    steps.forEach((step, index) =>
      line(index, run.statusAt(step.node, player.moment) === "success" ? "success" : "line", 16, thickness),
    );
    steps.forEach((step, index) => step.count > 1 && line(index, "warning", 10, Math.max(thickness, 2)));
    steps.forEach((step, index) => active.has(step.at ?? step) && line(index, "running", 4, Math.max(thickness, 3)));

    const total = viewport.content.offsetHeight * viewport.scale;
    context.strokeStyle = tones.text;
    context.roundRect(
      2.5,
      (-viewport.y / total) * height + 0.5,
      width - 5,
      Math.min(1, height / total) * height - 1,
      3,
    );
    context.stroke();
  }
}
