// A lane for each atom: its probability over time, whether it was seen, and where it differed from the truth.

function beliefNote(belief) {
  if (isWrong(belief)) return `really ${belief.truth}`;
  return { seen: "", unseen: "not seen", stale: "not asked" }[belief.sight];
}

class Beliefs {
  list = byId("beliefs");
  lanes = new Map();
  visible = new Set(); // a long plan has hundreds of atoms, so only the lanes in view are drawn
  pinned = new Set();
  #ordered = "";

  constructor(run, player, axis) {
    Object.assign(this, { run, player, axis });
    this.observer = new IntersectionObserver(
      (entries) => {
        for (const { target, isIntersecting } of entries) this.visible[isIntersecting ? "add" : "delete"](target.lane);
        player.redraw();
      },
      { root: this.list, rootMargin: "50px" },
    );
    byId("filter").oninput = () => player.redraw();
  }

  togglePinned(atoms) {
    const unpin = atoms.every((atom) => this.pinned.has(atom));
    for (const atom of atoms) this.pinned[unpin ? "delete" : "add"](atom);
    this.list.scrollTop = 0;
    this.player.redraw();
  }

  draw() {
    if (this.lanes.size < this.run.beliefs.size) {
      for (const [atom, history] of this.run.beliefs) if (!this.lanes.has(atom)) this.#addLane(atom, history);
    }
    this.#order();
    for (const lane of this.visible) {
      const belief = itemAt(lane.history, this.player.moment);
      setText(lane.value, belief ? belief.p.toFixed(2) : "");
      setText(lane.note, belief ? beliefNote(belief) : "not asked");
      lane.row.classList.toggle("wrong", isWrong(belief ?? {}));
      if (lane.drawn !== this.axis.key) this.#drawLane(lane);
    }
  }

  #addLane(atom, history) {
    const args = /\((.*)\)$/.exec(atom)?.[1].split(", ") ?? [];
    const lane = {
      atom,
      args,
      history,
      value: element("span", "value"),
      note: element("small"),
      canvas: element("canvas"),
    };
    const label = element("div", "label", element("span", "name", atom), lane.note, lane.value);
    label.title = `${atom}: click to pin`;
    label.onclick = () => this.togglePinned([atom]);
    onScrub(lane.canvas, (event) => this.axis.scrub(event));
    lane.row = Object.assign(element("div", "belief", label, lane.canvas), { lane });
    this.lanes.set(atom, lane);
    this.observer.observe(this.list.appendChild(lane.row));
  }

  /** What matters now comes first: pinned atoms, the one to blame, those about the current steps, then the goal's. */
  #order() {
    const { decision, attempts } = this.player;
    const objects = attempts.map(({ args }) => args);
    const filter = byId("filter").value.trim().toLowerCase();
    const key = JSON.stringify([decision?.number, objects, filter, [...this.pinned], this.lanes.size]);
    if (key === this.#ordered) return;
    this.#ordered = key;
    const lanes = [...this.lanes.values()];
    const eventful = lanes.filter(({ history }) =>
      history.some((b) => isWrong(b) || b.p >= 0.5 !== history[0].p >= 0.5),
    );
    const wrong = eventful.filter(({ history }) => isWrong(itemAt(history, decision?.moment) ?? {}));
    const about = (some) =>
      objects.flatMap((names) => some.filter(({ args }) => args.length && args.every((name) => names.includes(name))));
    const atoms = (some) => some.map(({ atom }) => atom);
    const first = [
      ...new Set([
        ...this.pinned,
        decision?.atom,
        ...atoms(wrong),
        ...atoms(about(eventful)),
        ...this.run.goal,
        ...atoms(eventful),
        ...atoms(about(lanes)),
      ]),
    ];
    const places = new Map(first.map((atom, place) => [atom, place - first.length]));
    for (const [atom, { row }] of this.lanes) {
      row.style.order = places.get(atom) ?? 0;
      row.hidden = !atom.toLowerCase().includes(filter);
      row.classList.toggle("pinned", this.pinned.has(atom));
      row.classList.toggle("blamed", atom === decision?.atom);
    }
  }

  #drawLane(lane) {
    lane.drawn = this.axis.key;
    const { context, width, height } = freshContext(lane.canvas);
    const paths = this.#trace(lane.history, width, height);
    const paint = (path, tone, { alpha = 1, line = 0, dash = [] }) => {
      context.strokeStyle = context.fillStyle = themed(tone);
      Object.assign(context, { globalAlpha: alpha, lineWidth: line }).setLineDash(dash);
      context[line ? "stroke" : "fill"](path);
    };
    paint(paths.staleArea, "wire", { alpha: 0.13 });
    paint(paths.stale, "wire", { line: 1 });
    paint(paths.seenArea, "running", { alpha: 0.16 });
    paint(paths.seen, "running", { line: 1.5 });
    paint(paths.unseenArea, "warning", { alpha: 0.1 });
    paint(paths.unseen, "warning", { line: 1.5, dash: [3, 2] });
    paint(paths.wrong, "failure", { alpha: 0.2 });
    context.clip(paths.wrong);
    const hatching = new Path2D();
    for (let x = 0; x < width + height; x += 4) {
      hatching.moveTo(x, 0);
      hatching.lineTo(x - height, height);
    }
    paint(hatching, "failure", { line: 1 });
  }

  /** The lane as paths. Changes within one pixel merge into a stroke from their lowest to their highest. */
  #trace(history, width, height) {
    const names = ["seen", "unseen", "stale", "seenArea", "unseenArea", "staleArea", "wrong"];
    const paths = Object.fromEntries(names.map((name) => [name, new Path2D()]));
    const y = (p) => height - 3.5 - p * (height - 8);
    const xOf = (index) =>
      Math.round(clamp(this.axis.x(this.run.times[history[index]?.moment ?? this.run.last]), -2, width + 2));
    let [low, high, wrong] = [1, 0, false];
    for (let index = 0, left = xOf(0); index < history.length && left <= width; index++) {
      const belief = history[index];
      const right = xOf(index + 1);
      [low, high, wrong] = [Math.min(low, belief.p), Math.max(high, belief.p), wrong || isWrong(belief)];
      if (right === left && index < history.length - 1) continue;
      const line = paths[belief.sight];
      line.moveTo(left, y(low));
      line.lineTo(left, y(high));
      line.moveTo(left, y(belief.p));
      line.lineTo(right, y(belief.p));
      paths[`${belief.sight}Area`].rect(left, y(belief.p), right - left, y(0) - y(belief.p));
      if (wrong) paths.wrong.rect(left, 1, Math.max(right - left, 3), height - 2);
      [low, high, wrong, left] = [belief.p, belief.p, false, right];
    }
    return paths;
  }
}
