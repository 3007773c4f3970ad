// Small helpers for elements and canvases. Text from a trace only ever enters the page as a text node.

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const isPressed = (id) => byId(id).getAttribute("aria-pressed") === "true";
const setPressed = (id, pressed) => byId(id).setAttribute("aria-pressed", pressed);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Writing what is already there would still cost a layout. */
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** The current theme's value of a CSS variable, for canvases. */
const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** A cleared drawing context in CSS pixels, sharp on any screen. */
function freshContext(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return { context, width, height };
}

/** Call `move` when the pointer is pressed on `target`, and as it is dragged from there. */
function onScrub(target, move) {
  target.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    target.setPointerCapture(event.pointerId);
    move(event);
  });
  target.addEventListener("pointermove", (event) => target.hasPointerCapture(event.pointerId) && move(event));
}

function seconds(time) {
  if (time < 600) return `${time.toFixed(1)} s`;
  return `${Math.floor(time / 60)}:${String(Math.floor(time % 60)).padStart(2, "0")}`;
}
