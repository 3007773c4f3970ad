// The time axis that the timeline and the beliefs share, and the cursor across them.

const AXIS_MARGIN = 12;

class Axis {
  zoomed = null; // [from, to], or null for the whole run
  ruler = byId("timeline");

  constructor(run, player) {
    Object.assign(this, { run, player, width: this.ruler.clientWidth });
    new ResizeObserver(() => {
      this.width = this.ruler.clientWidth;
      byId("tracks").style.setProperty("--axis", `${this.width}px`);
      player.redraw();
    }).observe(this.ruler);
    byId("tracks").addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  get range() {
    return this.zoomed ?? [0, this.run.duration || 1];
  }

  /** Changes whenever a track must be drawn again. */
  get key() {
    return [this.range, this.width, this.run.records, document.documentElement.dataset.theme].join();
  }

  x(time) {
    const [from, to] = this.range;
    return AXIS_MARGIN + ((time - from) / (to - from)) * (this.width - 2 * AXIS_MARGIN);
  }

  timeAt(x) {
    const [from, to] = this.range;
    return from + ((x - AXIS_MARGIN) / (this.width - 2 * AXIS_MARGIN)) * (to - from);
  }

  scrub(event) {
    this.player.playing = false;
    this.player.toTime(this.timeAt(event.offsetX));
  }

  draw() {
    const { time } = this.player;
    const [from, to] = this.range;
    if (time !== this.lastTime && (time < from || time > to)) this.#show(time - (to - from) / 2, to - from);
    this.lastTime = time;
    const x = this.x(time);
    byId("cursor").hidden = x < 0 || x > this.width;
    byId("cursor").style.transform = `translateX(${x}px)`;
  }

  #show(from, span) {
    const start = clamp(from, 0, this.run.duration - span);
    this.zoomed = span >= this.run.duration ? null : [start, start + span];
  }

  /** Over the beliefs a plain wheel scrolls the list, so zooming there takes Ctrl. */
  #wheel(event) {
    const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (!sideways && !event.ctrlKey && !event.metaKey && event.target !== this.ruler) return;
    event.preventDefault();
    const [from, to] = this.range;
    if (sideways) this.#show(from + (event.deltaX / this.width) * (to - from), to - from);
    else {
      const about = this.timeAt(event.clientX - this.ruler.getBoundingClientRect().left);
      const span = Math.max((to - from) * Math.exp(clamp(event.deltaY, -40, 40) / 120), 0.01);
      this.#show(about - ((about - from) / (to - from)) * span, span);
    }
    this.player.redraw();
  }
}
