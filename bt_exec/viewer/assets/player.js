// The position in the run, and playing it. Views redraw from it, at most once an animation frame.

const SPEEDS = [1, 2, 4, 16, 0.5];

class Player {
  moment = 0;
  time = 0;
  chosen = null; // several decisions can share a moment: this is the one that was asked for
  playing = false;
  pinnedToEnd = false; // a live page stays at the newest moment until the user seeks
  speed = SPEEDS[0];
  views = [];
  #requested = false;
  #lastFrame = null;

  constructor(run) {
    this.run = run;
  }

  get decision() {
    return this.chosen ?? itemAt(this.run.decisions, this.moment);
  }
  get tree() {
    return itemAt(this.run.trees, this.moment);
  }
  get #done() {
    return this.run.finished?.success && this.moment >= this.run.finished.moment;
  }

  /** The attempts that are under way, the latest first. */
  get running() {
    const open = this.run.lanes.at(this.moment).filter((attempt) => attempt && !(attempt.end?.moment <= this.moment));
    return open.sort((a, b) => b.moment - a.moment);
  }

  /** The running attempt or, between attempts, the last one of this plan. Of several, the one that was decided on. */
  get attempt() {
    let attempt = itemAt(this.run.attempts, this.moment);
    if (attempt?.branch) {
      const { attempt: decided, mark } = this.decision ?? {};
      const isOver = !this.chosen && !isSetback(mark) && decided?.end?.moment < this.moment;
      attempt = (isOver ? undefined : decided) ?? this.running[0] ?? attempt;
    }
    return attempt?.tree === this.tree ? attempt : undefined;
  }

  /** That attempt, and then the others that are under way. */
  get attempts() {
    return this.#done ? [] : [...new Set([this.attempt, ...this.running])].filter(Boolean);
  }

  /** What a running skill last weighed. It stays for the moment in which the attempt ends, which it may explain. */
  get choice() {
    return [this.attempt, ...this.run.lanes.at(this.moment)]
      .filter((attempt) => attempt && !(attempt.end?.moment < this.moment))
      .map((attempt) => itemAt(attempt.choices, this.moment))
      .find(Boolean);
  }

  /** The objects that the moment is about. */
  get objects() {
    return [...new Set(this.attempts.flatMap(({ args }) => args))];
  }

  /** The index of the step that the moment is about. */
  get step() {
    if (this.#done) return undefined;
    const chosen = this.chosen?.moment > this.tree?.moment ? this.chosen.step : undefined;
    return chosen ?? this.attempt?.index;
  }

  toMoment(moment, chosen = null) {
    this.moment = clamp(moment, 0, this.run.last);
    this.time = this.run.times[this.moment];
    this.chosen = chosen;
    this.pinnedToEnd = false;
    this.redraw();
  }

  toTime(time) {
    this.toMoment(lastUpTo(this.run.times, time));
    this.time = clamp(time, 0, this.run.duration);
  }

  toDecision(decision) {
    this.playing = false;
    if (decision) this.toMoment(decision.moment, decision);
  }

  toEnd() {
    this.playing = false;
    this.toMoment(this.run.last);
    this.pinnedToEnd = true;
  }

  stepMoments(count) {
    this.playing = false;
    this.toMoment(this.moment + count);
  }

  stepDecisions(count) {
    const current = this.decision;
    const passed = count < 0 && current?.moment < this.moment;
    this.toDecision(passed ? current : this.run.decisions[(current?.number ?? -1) + count]);
  }

  togglePlay() {
    this.playing = !this.playing;
    this.#lastFrame = null;
    if (this.playing && this.moment === this.run.last) this.toMoment(0);
    this.redraw();
  }

  cycleSpeed() {
    this.speed = SPEEDS[(SPEEDS.indexOf(this.speed) + 1) % SPEEDS.length];
    this.redraw();
  }

  redraw() {
    if (this.#requested) return;
    this.#requested = true;
    requestAnimationFrame((now) => {
      if (this.playing) this.#advance(now);
      this.#requested = false;
      for (const view of this.views) view.draw();
      if (this.playing) this.redraw();
    });
  }

  #advance(now) {
    this.toTime(this.time + ((now - (this.#lastFrame ?? now)) / 1000) * this.speed);
    this.#lastFrame = now;
    if (this.time >= this.run.duration) this.toEnd();
  }
}
