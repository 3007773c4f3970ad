// The timeline: a mark for each event, a bar for each attempt, and the ruler.

const MARK_Y = 14;
const MARK_RADIUS = 8.5;
const BAR_TOP = 30;
const BAR_HEIGHT = 24;
const ENDING_TONES = { done: "success", "handed over": "success", paused: "muted", preempted: "muted" };

class Timeline {
  canvas = byId("timeline");
  marks = []; // those drawn: [{x, decision}]
  #drawn = "";

  constructor(run, player, axis) {
    Object.assign(this, { run, player, axis });
    onScrub(this.canvas, (event) => {
      const decision = this.#markAt(event);
      if (decision) player.toDecision(decision);
      else axis.scrub(event);
    });
    this.canvas.addEventListener("pointermove", (event) => { this.canvas.title = this.#describe(event); });
  }

  draw() {
    this.canvas.setAttribute("aria-valuemax", this.run.duration);
    this.canvas.setAttribute("aria-valuenow", this.player.time.toFixed(3));
    if (this.#drawn === this.axis.key) return;
    this.#drawn = this.axis.key;
    const { context } = freshContext(this.canvas);
    const tones = new Map();
    this.tone = (name) => tones.get(name) ?? tones.set(name, themed(name)).get(name);
    context.textBaseline = "middle";
    this.#drawRuler(context);
    for (const attempt of this.run.attempts) this.#drawAttempt(context, attempt);
    this.#drawMarks(context);
  }

  #drawRuler(context) {
    const [from, to] = this.axis.range;
    const rough = ((to - from) * 70) / Math.max(this.axis.width, 70);
    const power = 10 ** Math.floor(Math.log10(rough));
    const pitch = [1, 2, 5, 10].find((multiple) => multiple * power >= rough) * power;
    context.font = `11px ${this.tone("sans")}`;
    context.textAlign = "center";
    for (let count = 0, time = Math.ceil(from / pitch) * pitch; time <= to && count < 100; count++, time += pitch) {
      context.fillStyle = this.tone("wire");
      context.fillRect(Math.round(this.axis.x(time)), 57, 1, 4);
      context.fillStyle = this.tone("muted");
      context.fillText(`${Number(time.toPrecision(8))} s`, this.axis.x(time), 70);
    }
  }

  #drawAttempt(context, { t, end, step, index }) {
    const left = Math.max(this.axis.x(t), -5);
    const width = Math.max(Math.min(this.axis.x(end?.t ?? this.run.duration), this.axis.width + 5) - left, 2);
    if (left > this.axis.width || left + width < 0) return;
    const tone = !end ? "running" : index === undefined ? "muted" : (ENDING_TONES[end.why] ?? "failure");
    context.fillStyle = this.tone(tone);
    context.globalAlpha = width < 8 ? 0.7 : 0.17;
    context.fillRect(left, BAR_TOP, width, BAR_HEIGHT);
    context.globalAlpha = 1;
    context.fillRect(left, BAR_TOP + BAR_HEIGHT - 2, width, 2);
    if (width < 14) return;
    const number = index === undefined ? "" : String(index + 1);
    const cross = tone === "failure" ? "✕ " : "";
    context.font = `11px ${this.tone("sans")}`;
    const labels = [`${cross}${number} ${step}`, `${cross}${number} ${skillOf(step)}`, cross + number, number];
    const label = labels.find((text) => context.measureText(text).width < width - 6);
    context.fillStyle = this.tone("text");
    context.textAlign = "center";
    if (label) context.fillText(label, left + width / 2, BAR_TOP + BAR_HEIGHT / 2);
  }

  /** Every event has a stem at its true time. Its disc moves aside for a neighbour, and gives way in a crowd. */
  #drawMarks(context) {
    const marked = this.run.decisions.filter(({ mark }) => MARKS[mark].label);
    const pitch = 2 * MARK_RADIUS + 1;
    this.marks = [];
    for (const decision of marked.sort((a, b) => MARKS[b.mark].rank - MARKS[a.mark].rank)) {
      const at = this.axis.x(decision.t);
      if (at < 0 || at > this.axis.width) continue;
      const blocking = (x) => this.marks.find((other) => Math.abs(other.x - x) < pitch - 0.01);
      const neighbour = blocking(at);
      const x = neighbour ? neighbour.x + (decision.number > neighbour.decision.number ? pitch : -pitch) : at;
      const fits = !blocking(x) && x >= MARK_RADIUS && x <= this.axis.width - MARK_RADIUS;
      context.strokeStyle = this.tone(MARKS[decision.mark].tone);
      context.beginPath();
      if (fits) context.moveTo(x, MARK_Y);
      context.lineTo(at, BAR_TOP - 5);
      context.lineTo(at, BAR_TOP);
      context.stroke();
      if (fits) this.marks.push({ x, decision });
    }
    context.font = `700 11px ${this.tone("sans")}`;
    context.textAlign = "center";
    for (const { x, decision } of this.marks) {
      context.fillStyle = this.tone(MARKS[decision.mark].tone);
      context.beginPath();
      context.arc(x, MARK_Y, MARK_RADIUS, 0, 2 * Math.PI);
      context.fill();
      context.fillStyle = this.tone("on-colour");
      context.fillText(MARKS[decision.mark].glyph, x, MARK_Y + 0.5);
    }
  }

  #markAt({ offsetX, offsetY }) {
    return this.marks.find(({ x }) => Math.hypot(x - offsetX, MARK_Y - offsetY) <= MARK_RADIUS + 1)?.decision;
  }

  #describe(event) {
    const time = this.axis.timeAt(event.offsetX);
    const attempt = this.run.attempts[lastUpTo(this.run.attempts, time, ({ t }) => t)];
    const decision = this.#markAt(event);
    if (decision || !attempt || attempt.end?.t < time) return decision?.text ?? "";
    const ending = attempt.end ? [attempt.end.why, attempt.end.detail].filter(Boolean).join(", ") : "running";
    return `${attempt.step}, attempt ${attempt.attempt ?? 1}: ${ending}`;
  }
}
