// The timeline: a mark for each event, a bar for each attempt on its lane, and the ruler.

const MARK_Y = 12;
const MARK_RADIUS = 8.5;
const MARK_PITCH = 2 * MARK_RADIUS + 1;
const BAR_TOP = 30;
const LANE_HEIGHT = 24;
const LANES_SHARE = 0.24; // of the window's height, beyond which lanes get thinner
const THINNEST_LABELLED = 9;
const RULER_HEIGHT = 26;
const ENDING_TONES = { done: "success", "handed over": "success", paused: "muted", preempted: "muted" };

/** Give each mark an `x` clear of the others. Marks that would overlap form a row centred on where they belong. */
function spread(marks, width) {
  const rows = [];
  const span = (row) => (row.length - 1) * MARK_PITCH;
  const middle = (row) => row.reduce((sum, { at }) => sum + at, 0) / row.length;
  const left = (row) => clamp(middle(row) - span(row) / 2, MARK_PITCH / 2, width - MARK_PITCH / 2 - span(row));
  for (const mark of marks) {
    let row = [mark];
    while (rows.length && left(rows.at(-1)) + span(rows.at(-1)) + MARK_PITCH > left(row)) row = [...rows.pop(), ...row];
    rows.push(row);
  }
  for (const row of rows)
    row.forEach((mark, place) => {
      mark.x = left(row) + place * MARK_PITCH;
    });
}

class Timeline {
  canvas = byId("timeline");
  marks = []; // those drawn: [{x, decision}]
  #drawn = "";
  #named = "";

  constructor(run, player, axis) {
    Object.assign(this, { run, player, axis });
    onScrub(this.canvas, (event) => {
      const decision = this.#markAt(event);
      if (decision) player.toDecision(decision);
      else axis.scrub(event);
    });
    this.canvas.addEventListener("pointermove", (event) => {
      this.canvas.title = this.#describe(event);
    });
    addEventListener("resize", () => player.redraw());
  }

  get #pitch() {
    return Math.min(LANE_HEIGHT, Math.max(LANES_SHARE * innerHeight, LANE_HEIGHT) / this.run.lanes.all.length);
  }
  get #bottom() {
    return BAR_TOP + Math.round(this.#pitch * this.run.lanes.all.length);
  }

  draw() {
    this.canvas.setAttribute("aria-valuemax", this.run.duration);
    this.canvas.setAttribute("aria-valuenow", this.player.time.toFixed(3));
    this.#nameLanes();
    const key = [this.axis.key, this.#pitch].join();
    if (this.#drawn === key) return;
    this.#drawn = key;
    this.canvas.style.height = `${this.#bottom + RULER_HEIGHT}px`;
    const { context } = freshContext(this.canvas);
    const tones = new Map();
    this.tone = (name) => tones.get(name) ?? tones.set(name, themed(name)).get(name);
    context.textBaseline = "middle";
    this.#drawRuler(context);
    this.run.lanes.all.forEach((attempts, lane) => {
      for (const attempt of attempts) this.#drawAttempt(context, attempt, lane);
    });
    this.#drawMarks(context);
  }

  /** By the branches of the plan in force. */
  #nameLanes() {
    const names = this.#pitch < THINNEST_LABELLED ? [] : laneOwners(this.player.tree).map(({ name }) => name);
    const key = JSON.stringify([names, this.#pitch, this.#bottom]);
    if (key === this.#named) return;
    this.#named = key;
    byId("tracks").style.setProperty("--lanes", `${this.#bottom - BAR_TOP}px`);
    byId("tracks").style.setProperty("--lane", `${this.#pitch}px`);
    byId("lane-names").replaceChildren(...names.map((name) => element("small", "", name)));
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
      context.fillRect(Math.round(this.axis.x(time)), this.#bottom + 3, 1, 4);
      context.fillStyle = this.tone("muted");
      context.fillText(`${Number(time.toPrecision(8))} s`, this.axis.x(time), this.#bottom + 16);
    }
  }

  #drawAttempt(context, { t, end, step, index, branch }, lane) {
    const pitch = this.#pitch;
    const gap = this.run.lanes.all.length === 1 || pitch < 4 ? 0 : pitch < 16 ? 1 : 2;
    const edge = (place) => BAR_TOP + (pitch < 2 ? place * pitch : Math.round(place * pitch));
    const [top, height] = [edge(lane), edge(lane + 1) - edge(lane) - gap];
    const left = Math.max(this.axis.x(t), -5);
    const right = Math.min(this.axis.x(end?.t ?? this.run.duration), this.axis.width + 5);
    const width = Math.max(right - left - (branch ? 1 : 0), 2); // on a branch, one step starts as the last ends
    if (left > this.axis.width || left + width < 0) return;
    const tone = !end ? "running" : index === undefined ? "muted" : (ENDING_TONES[end.why] ?? "failure");
    context.fillStyle = this.tone(tone);
    context.globalAlpha = width < 8 || pitch < THINNEST_LABELLED ? 0.7 : 0.17;
    context.fillRect(left, top, width, height);
    context.globalAlpha = 1;
    const underline = height < 14 ? 1 : 2;
    if (height > 4) context.fillRect(left, top + height - underline, width, underline);
    if (width < 14 || pitch < THINNEST_LABELLED) return;
    const number = index === undefined ? "" : String(index + 1);
    const cross = tone === "failure" ? "✕ " : "";
    context.font = `${Math.min(11, Math.floor(pitch) - 1)}px ${this.tone("sans")}`;
    const shortened = [12, 8, 5]
      .filter((length) => length < skillOf(step).length)
      .map((length) => `${step.slice(0, length)}…`);
    const labels = [
      ...[step, skillOf(step), ...shortened].map((text) => `${cross}${number} ${text}`),
      cross + number,
      number,
    ];
    const label = labels.find((text) => context.measureText(text).width < width - 6);
    context.fillStyle = this.tone("text");
    context.textAlign = "center";
    if (label) context.fillText(label, left + width / 2, top + height / 2);
  }

  /** Every event has a stem at its true time. Its disc moves aside for neighbours, and gives way in a crowd. */
  #drawMarks(context) {
    const inView = this.run.decisions
      .map((decision) => ({ decision, at: this.axis.x(decision.t), ...MARKS[decision.mark] }))
      .filter(({ label, at }) => label && at >= 0 && at <= this.axis.width);
    this.marks = [];
    for (const mark of inView.sort((a, b) => b.rank - a.rank)) {
      if (this.marks.filter(({ at }) => Math.abs(at - mark.at) < 3 * MARK_PITCH).length < 4) this.marks.push(mark);
    }
    spread(
      this.marks.sort((a, b) => a.decision.number - b.decision.number),
      this.axis.width,
    );
    for (const { x, at, tone } of inView.reverse()) {
      context.strokeStyle = this.tone(tone);
      context.beginPath();
      if (x) context.moveTo(x, MARK_Y);
      context.lineTo(at, BAR_TOP - 4);
      context.lineTo(at, BAR_TOP);
      context.stroke();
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
    const { all } = this.run.lanes;
    const lane = all[clamp(Math.floor((event.offsetY - BAR_TOP) / this.#pitch), 0, all.length - 1)];
    const attempt = lane[lastUpTo(lane, time, ({ t }) => t)];
    const decision = this.#markAt(event);
    if (decision || !attempt || attempt.end?.t < time) return decision?.text ?? "";
    const ending = attempt.end ? [attempt.end.why, attempt.end.detail].filter(Boolean).join(", ") : "running";
    return `${attempt.step}, attempt ${attempt.attempt ?? 1}: ${ending}`;
  }
}
