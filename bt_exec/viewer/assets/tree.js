// The tree of the plan in force: statuses, the current steps, folding, following, and a tab for each plan.

const STATUS_WORDS = {
  running: "running",
  success: "succeeded",
  failure: "failed",
  halted: "halted",
  idle: "not ticked",
};

class TreeView {
  tree = null;
  elements = null;
  current = null; // the step that the moment is about
  active = new Set(); // that one, and all others that are running
  tabs = new Map();
  #drawn = "";

  constructor(run, player, onCondition) {
    Object.assign(this, { run, player, onCondition, viewport: new Viewport() });
    this.overview = new Overview(this);
    this.viewport.onMove = () => this.overview.draw();
    new ResizeObserver(() => this.fit()).observe(byId("stage"));
  }

  draw() {
    const { moment, tree, decision, step, attempt, attempts } = this.player;
    this.#drawTabs(tree);
    const key = [moment, decision?.number, this.run.records, document.documentElement.dataset.theme].join();
    if (!tree || key === this.#drawn) return;
    this.#drawn = key;
    const isNew = tree !== this.tree;
    if (isNew) this.#build(tree);
    const previous = this.current;
    this.current = this.elements.steps[step];
    const { steps, branches } = this.elements;
    const others = branches.length ? attempts.map(({ index }) => steps[index]) : [];
    this.active = new Set([this.current, ...others]);
    this.#drawNodes(moment, decision?.atom);
    this.#drawSteps(moment, isSetback(decision?.mark) && (!branches.length || decision.attempt === attempt));
    for (const branch of branches) branch.draw(this.run, tree, moment, this.active);
    if (isPressed("fold") && (isNew || previous !== this.current)) this.#foldOthers(true);
    if (isNew) this.fit();
    this.#follow();
    this.overview.draw();
  }

  fit() {
    if (!this.elements) return;
    byId("overview").hidden = true;
    shareRows(this.elements, this.viewport, isPressed("fold"));
    const undo = this.elements.branches.map((branch) => branch.swell());
    this.viewport.fit();
    if (this.viewport.overflows) {
      byId("overview").hidden = false;
      this.viewport.fit();
    }
    for (const restore of undo) restore();
    this.#follow();
  }

  toggleFollow() {
    setPressed("follow", !isPressed("follow"));
    this.#follow();
  }

  toggleFold() {
    setPressed("fold", !isPressed("fold"));
    this.#foldOthers(isPressed("fold"));
    this.fit();
  }

  #follow() {
    if (this.current && isPressed("follow")) this.viewport.reveal(this.current.band);
  }

  #foldOthers(folded) {
    if (this.elements?.branches.length) return;
    this.elements?.steps.forEach((step) => step.branch.classList.toggle("folded", folded && step !== this.current));
  }

  #build(tree) {
    this.tree = tree;
    this.elements = new TreeElements(tree, this.onCondition);
    const { content } = this.viewport;
    for (const [name, width] of Object.entries(this.elements.widths))
      content.style.setProperty(`--${name}`, `${width}px`);
    content.replaceChildren(this.elements.root);
    for (const { node, box } of this.elements.nodes)
      box.onpointerenter = () => {
        box.title = this.#describe(node);
      };
  }

  #drawNodes(moment, blamed) {
    const active = new Set([...this.active].map((step) => step?.node.id));
    for (const { node, box } of this.elements.nodes) {
      const status = this.run.statusAt(node, moment);
      if (box.dataset.status !== status) box.dataset.status = status;
      if (!node.atoms) continue;
      const inCurrent = this.current?.node.id === node.parent;
      const misread = (atom) => isWrong(this.run.beliefAt(atom, moment) ?? {});
      const isBlamed =
        status === "failure" && Boolean(blamed) && (node.details ? inCurrent : node.atoms.includes(blamed));
      box.classList.toggle("blamed", isBlamed);
      if (isBlamed) box.querySelector(".name").dataset.atom = node.name.endsWith(blamed) ? "" : `: ${blamed}`;
      box.classList.toggle("wrong", active.has(node.parent) && node.atoms.some(misread));
    }
  }

  #drawSteps(moment, trouble) {
    this.elements.steps.forEach((step, index) => {
      const attempt = itemAt(this.tree.attempts.get(index) ?? [], moment);
      step.count = attempt?.attempt ?? 0;
      setText(step.tally, `${step.count}/${step.allowed}`);
      step.band.classList.toggle("current", this.active.has(step));
      step.band.classList.toggle("trouble", trouble && step === this.current);
    });
  }

  #drawTabs(shown) {
    for (const tree of this.run.trees) {
      if (!tree.plan || this.tabs.has(tree)) continue;
      const count = tree.plan.steps.length;
      const tab = element("button", "", `Plan ${this.tabs.size + 1} · ${count} ${count === 1 ? "step" : "steps"}`);
      tab.title = tree.plan.decision.text;
      tab.onclick = () => this.player.toDecision(this.run.decisions.findLast((d) => d.moment === tree.moment));
      this.tabs.set(tree, byId("plans").appendChild(tab));
    }
    if (shown !== this.tree) this.tabs.get(shown)?.scrollIntoView({ block: "nearest", inline: "nearest" });
    for (const [tree, tab] of this.tabs) tab.setAttribute("aria-pressed", tree === shown);
  }

  #describe(node) {
    const { moment } = this.player;
    const beliefs = (node.atoms ?? []).flatMap((atom) => {
      const belief = this.run.beliefAt(atom, moment);
      return belief ? `${atom} = ${belief.p.toFixed(2)} ${beliefNote(belief)}` : [];
    });
    const heading = `${node.name} (${node.model}): ${STATUS_WORDS[this.run.statusAt(node, moment)]}`;
    return [[heading], node.details ?? [], beliefs]
      .filter((lines) => lines.length)
      .map((lines) => lines.join("\n"))
      .join("\n\n");
  }
}
