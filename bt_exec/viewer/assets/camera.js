// The camera frame of the moment, with the masks of the current steps' arguments outlined, and what a skill weighed.
// Masks that were found, and not given, are all shown, since they may be what went wrong.

const ARGUMENT_COLOURS = ["#ffffff", "#5ee6ff", "#ffc14d", "#ff9be0"];
const CAMERA_WIDTH = 960;

class Camera {
  canvas = byId("camera");
  #wanted = null;

  constructor(run, player) {
    Object.assign(this, { run, player });
    this.canvas.onclick = () => document.body.classList.toggle("large-camera");
  }

  draw() {
    const { moment, objects: names, choice } = this.player;
    const frame = itemAt(this.run.frames, moment) ?? this.run.frames[0];
    byId("camera-panel").hidden = !frame;
    const wanted = JSON.stringify([frame?.moment, names, choice?.moment, choice?.step]);
    if (!frame || wanted === this.#wanted) return;
    this.#wanted = wanted;
    const image = new Image();
    image.onload = () => wanted === this.#wanted && this.#paint(image, frame, names, choice);
    image.src = `data:image/jpeg;base64,${frame.jpeg}`;
  }

  #paint(image, frame, names, choice) {
    const scale = CAMERA_WIDTH / Math.max(frame.width, frame.height);
    this.canvas.width = Math.ceil(frame.width * scale);
    this.canvas.height = Math.ceil(frame.height * scale);
    const context = this.canvas.getContext("2d");
    context.imageSmoothingQuality = "high";
    context.drawImage(image, 0, 0, this.canvas.width, this.canvas.height);
    const masked = names.filter((name) => Object.hasOwn(frame.masks, name));
    const found = this.run.start.settings?.masks === "found";
    if (found) Object.keys(frame.masks).forEach((name) => this.#mark(context, frame, name, scale, masked));
    masked.forEach((name, place) => this.#outline(context, frame, name, place, scale));
    if (choice && frame.projection) drawChoice(context, choice, frame.projection, scale);
    showChoiceNote(choice);
    const hidden = masked.filter((name) => !frame.masks[name].length);
    setText(
      byId("camera-note"),
      [
        `Camera at ${seconds(frame.t)}`,
        ...(found ? ["masks found from colour and depth"] : []),
        ...hidden.map((name) => `${name} is not in view`),
      ].join(" · "),
    );
  }

  /** A mask is a list of runs along the rows: start, length, start, length. */
  #traced(frame, name, scale) {
    const runs = frame.masks[name];
    const shape = new Path2D();
    const box = { left: Infinity, right: 0, top: Infinity, bottom: 0 };
    for (let index = 0; index + 1 < runs.length; index += 2) {
      const [x, y, length] = [runs[index] % frame.width, Math.floor(runs[index] / frame.width), runs[index + 1]].map(
        (n) => n * scale,
      );
      shape.rect(x, y, length, scale);
      Object.assign(box, {
        left: Math.min(box.left, x),
        right: Math.max(box.right, x + length),
        top: Math.min(box.top, y),
        bottom: y + scale,
      });
    }
    return { shape, box };
  }

  #mark(context, frame, name, scale, outlined) {
    if (!frame.masks[name].length || outlined.includes(name)) return;
    const { shape, box } = this.#traced(frame, name, scale);
    this.#rim(context, shape, "#d5dbe3", 4);
    Object.assign(context, { font: `600 22px ${themed("sans")}`, textBaseline: "top", textAlign: "center" });
    Object.assign(context, { strokeStyle: "#0b0f16", lineWidth: 5, lineJoin: "round", fillStyle: "#ffffff" });
    const at = [name, (box.left + box.right) / 2, box.bottom + 6, 300];
    context.strokeText(...at);
    context.fillText(...at);
    context.textAlign = "start";
  }

  #outline(context, frame, name, place, scale) {
    if (!frame.masks[name].length) return;
    const { shape, box } = this.#traced(frame, name, scale);
    const colour = ARGUMENT_COLOURS[place % ARGUMENT_COLOURS.length];
    this.#rim(context, shape, colour, 9);
    this.#label(context, name, colour, box, place % 2 === 0);
  }

  #rim(context, shape, colour, lineWidth) {
    const layer = new OffscreenCanvas(this.canvas.width, this.canvas.height).getContext("2d");
    Object.assign(layer, { strokeStyle: colour, lineWidth, lineJoin: "round" }).stroke(shape);
    Object.assign(layer, { globalCompositeOperation: "destination-out", lineWidth: 1 }).fill(shape);
    layer.stroke(shape);
    context.drawImage(layer.canvas, 0, 0);
  }

  #label(context, name, colour, box, onRight) {
    context.font = `700 30px ${themed("sans")}`;
    const width = Math.min(context.measureText(name).width, 400) + 24;
    const x = clamp(onRight ? box.right + 14 : box.left - 14 - width, 0, this.canvas.width - width);
    const y = clamp((box.top + box.bottom) / 2, 22, this.canvas.height - 22);
    context.fillStyle = "#0b0f16cc";
    context.beginPath();
    context.roundRect(x, y - 22, width, 44, 10);
    context.fill();
    Object.assign(context, { fillStyle: colour, textBaseline: "middle" }).fillText(name, x + 12, y + 1, 400);
  }
}
