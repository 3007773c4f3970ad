// The branches of a plan, as columns. Each shows as many steps as there is room for, around the one that it is at.

const COLUMN_TAIL = 84; // pixels, as all of these
const TRUNK_HEIGHT = 110;
const COLUMN_HEAD_HEIGHT = 36;
const FOLDED_HEIGHT = 26;
const UNFOLDED_HEIGHT = 96;
const MOST_PIPS = 40;

class BranchColumn {
  at = null; // the step that is running, waiting or was tried last
  count = 0; // the most attempts at any step
  #rows = Infinity;
  #whole = false; // whether the user has asked for every step
  #unfolded = null;

  constructor(node, head, rows, steps) {
    const stride = Math.ceil(steps.length / MOST_PIPS);
    const pips = steps.filter((_, place) => place % stride === 0).map((step) => ({ step, pip: element("i") }));
    Object.assign(this, { node, steps, pips, band: element("div", "column", head, ...rows) });
    head.append(element("span", "pips", ...pips.map(({ pip }) => pip)));
    head.onclick = () => {
      this.#whole = this.band.classList.toggle("whole");
      this.#window();
    };
    for (const step of steps) step.branch.classList.add("folded");
  }

  set rows(count) {
    this.#rows = count;
    this.#window();
  }

  draw(run, tree, moment, active) {
    const status = (node) => run.statusAt(node, moment);
    const started = (step) => itemAt(tree.attempts.get(step.node.step) ?? [], moment)?.moment ?? -1;
    const waits = (step) => step.node.children.some((child) => isGate(child) && status(child) === "running");
    const latest = this.steps.reduce((best, step) => (started(step) > started(best) ? step : best), this.steps[0]);
    const busy = this.steps.find((step) => active.has(step)) ?? this.steps.find(waits);
    this.at = busy ?? latest;
    this.count = this.steps.reduce((most, step) => Math.max(most, step.count), 0);
    const unfolded = busy ?? (latest && status(latest.node) === "failure" ? latest : null);
    this.#unfold(unfolded);
    for (const step of this.steps) step.band.classList.toggle("waiting", step === busy && waits(step));
    for (const { step, pip } of this.pips) pip.dataset.status = status(step.node);
    this.#window();
  }

  /** Show the step with the most conditions, for the tree to be fitted to. Returns what undoes that. */
  swell() {
    const [at, unfolded] = [this.at, this.#unfolded];
    const show = (step, open) => {
      this.at = step;
      this.#unfold(open);
      this.#window();
    };
    const [fullest] = [...this.steps].sort((a, b) => b.node.children.length - a.node.children.length);
    show(fullest, fullest);
    return () => show(at, unfolded);
  }

  #unfold(step) {
    if (step === this.#unfolded) return;
    this.#unfolded?.branch.classList.add("folded");
    step?.branch.classList.remove("folded");
    this.#unfolded = step;
  }

  #window() {
    const { steps } = this;
    const rows = this.#whole ? steps.length : Math.min(this.#rows, steps.length);
    const first = clamp(steps.indexOf(this.at) - Math.floor(rows / 2), 0, steps.length - rows);
    steps.forEach((step, place) => step.branch.toggleAttribute("hidden", place < first || place >= first + rows));
  }
}

/** By estimate and not by measure, so that the columns keep their size from one moment to the next. */
function shareRows({ root, branches, widths }, viewport, folded) {
  if (!branches.length) return;
  const roomAt = (scale) => {
    const across = Math.max(1, Math.floor((viewport.frame.clientWidth / scale - 90) / (widths.head + COLUMN_TAIL + 8)));
    const down = Math.ceil(branches.length / across);
    return (viewport.frame.clientHeight / scale - TRUNK_HEIGHT) / down - COLUMN_HEAD_HEIGHT;
  };
  const spare = roomAt(0.85) - UNFOLDED_HEIGHT;
  root.classList.toggle("crowded", spare < 0);
  for (const branch of branches) branch.rows = folded ? 1 : 1 + Math.max(0, Math.floor(spare / FOLDED_HEIGHT));
}
