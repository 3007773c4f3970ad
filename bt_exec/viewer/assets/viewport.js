// Panning and zooming the tree.

const READABLE_SCALE = 0.75;
const NARROWEST_TREE = 860;
const DRAG_THRESHOLD = 4;

class Viewport {
  x = 0;
  y = 0;
  scale = 1;
  frame = byId("viewport");
  content = byId("tree");
  onMove = () => {};

  constructor() {
    this.frame.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    this.frame.addEventListener("pointerdown", (event) => this.#drag(event));
  }

  get overflows() {
    return this.content.offsetHeight * this.scale > this.frame.clientHeight + 1;
  }

  /** Show the whole tree if it stays readable, and otherwise fill the width at full size. */
  fit() {
    const { clientWidth: width, clientHeight: height } = this.frame;
    const largest = clamp(width / NARROWEST_TREE, 0.3, Math.max(1, width / 1100));
    const fitsAt = (scale) => {
      this.scale = scale;
      this.content.style.width = `${width / scale}px`;
      return this.content.offsetHeight * scale <= height;
    };
    let fits = fitsAt(largest);
    const hopeless = this.content.offsetHeight > 3 * height;
    for (let scale = largest - 0.025; !fits && !hopeless && scale >= READABLE_SCALE; scale -= 0.025)
      fits = fitsAt(scale);
    if (!fits) fitsAt(largest);
    this.moveTo(0, 0);
  }

  moveTo(x, y) {
    const within = (offset, spare) => clamp(offset, Math.min(0, spare), Math.max(0, spare));
    this.x = within(x, this.frame.clientWidth - this.content.offsetWidth * this.scale);
    this.y = within(y, this.frame.clientHeight - this.content.offsetHeight * this.scale);
    this.content.style.transform = `translate(${Math.round(this.x)}px, ${Math.round(this.y)}px) scale(${this.scale})`;
    this.onMove();
  }

  zoom(factor, aboutX = 0, aboutY = this.overflows ? this.frame.clientHeight / 2 : 0) {
    const ratio = clamp(this.scale * factor, 0.15, 3) / this.scale;
    this.scale *= ratio;
    this.moveTo(aboutX - (aboutX - this.x) * ratio, aboutY - (aboutY - this.y) * ratio);
  }

  /** Centre an element, unless it is already well in view. */
  reveal(target, always = false) {
    const box = target.getBoundingClientRect();
    const view = this.frame.getBoundingClientRect();
    if (!always && box.top > view.top + box.height && box.bottom < view.bottom - box.height) return;
    this.moveTo(this.x, this.y + (view.top + view.bottom - box.top - box.bottom) / 2);
  }

  #wheel(event) {
    event.preventDefault();
    const view = this.frame.getBoundingClientRect();
    if (event.ctrlKey || event.metaKey) {
      this.zoom(Math.exp(-clamp(event.deltaY, -30, 30) / 150), event.clientX - view.left, event.clientY - view.top);
    } else this.#pan(this.x - event.deltaX, this.y - event.deltaY);
  }

  #pan(x, y) {
    if (this.overflows) setPressed("follow", false);
    this.moveTo(x, y);
  }

  #drag(down) {
    if (down.button !== 0) return;
    const { x, y } = this;
    const drag = new AbortController();
    addEventListener(
      "pointermove",
      (event) => {
        const [dx, dy] = [event.clientX - down.clientX, event.clientY - down.clientY];
        if (Math.hypot(dx, dy) > DRAG_THRESHOLD) {
          // Capturing also keeps the release from counting as a click on a node.
          this.frame.setPointerCapture(down.pointerId);
          this.frame.classList.add("dragging");
        }
        if (this.frame.classList.contains("dragging")) this.#pan(x + dx, y + dy);
      },
      { signal: drag.signal },
    );
    for (const ending of ["pointerup", "pointercancel"]) {
      addEventListener(
        ending,
        () => {
          drag.abort();
          this.frame.classList.remove("dragging");
        },
        { signal: drag.signal },
      );
    }
  }
}
