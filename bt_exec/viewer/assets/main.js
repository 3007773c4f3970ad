// Puts the views together, and binds the buttons and keys.

const darkScheme = matchMedia("(prefers-color-scheme: dark)");
const run = new Run();
const player = new Player(run);
const feed = new Feed(run, player);
const axis = new Axis(run, player);
const treeView = new TreeView(run, player, (atoms) => beliefs.togglePinned(atoms));
const beliefs = new Beliefs(run, player, axis);
player.views = [
  new Header(run, player, feed),
  new Camera(run, player),
  treeView,
  new Story(run, player),
  axis,
  new Timeline(run, player, axis),
  beliefs,
];

function setTheme(dark) {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  player.redraw();
}

const legend = byId("legend");
const CONTROLS = [
  { button: "play", keys: [" "], act: () => player.togglePlay() },
  { button: "speed", act: () => player.cycleSpeed() },
  { button: "previous", keys: ["ArrowUp"], act: () => player.stepDecisions(-1) },
  { button: "next", keys: ["ArrowDown"], act: () => player.stepDecisions(1) },
  { keys: ["ArrowLeft"], act: () => player.stepMoments(-1) },
  { keys: ["ArrowRight"], act: () => player.stepMoments(1) },
  { keys: ["Home"], act: () => player.stepMoments(-Infinity) },
  { button: "to-now", keys: ["End"], act: () => player.toEnd() },
  { button: "to-cause", act: () => player.toDecision(run.cause) },
  { button: "follow", keys: ["f", "F"], act: () => treeView.toggleFollow() },
  { button: "fold", keys: ["c", "C"], act: () => treeView.toggleFold() },
  { button: "zoom-in", keys: ["+", "="], act: () => treeView.viewport.zoom(1.25) },
  { button: "zoom-out", keys: ["-"], act: () => treeView.viewport.zoom(0.8) },
  { button: "zoom-fit", keys: ["0"], act: () => treeView.fit() },
  { button: "theme", keys: ["t", "T"], act: () => setTheme(document.documentElement.dataset.theme !== "dark") },
  { button: "help", keys: ["?"], act: () => (legend.open ? legend.close() : legend.showModal()) },
];

for (const { button, act } of CONTROLS) if (button) byId(button).onclick = act;
addEventListener("keydown", (event) => {
  const pressesButton = event.key === " " && event.target.matches("button");
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input") || pressesButton) return;
  const control = CONTROLS.find(({ keys }) => keys?.includes(event.key));
  if (!control) return;
  event.preventDefault();
  control.act();
});
// What was clicked would keep the focus, and a button would then take the space bar from Play.
addEventListener("click", (event) => event.detail && event.target.closest("button, canvas")?.blur());

legend.onclick = () => legend.close();
for (const [kind, { label }] of Object.entries(MARKS)) {
  if (label && kind !== "plan") byId("legend-marks").append(element("p", "", badge(kind), label));
}
darkScheme.onchange = () => setTheme(darkScheme.matches);
setTheme(darkScheme.matches);

if (run.cause) player.toDecision(run.cause);
else player.toEnd();
feed.follow();
