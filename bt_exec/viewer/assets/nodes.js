// The elements of one plan's tree.

const SYMBOLS = { sequence: "→", selector: "?", parallel: "⇉", decorator: "◇" };
const HINTS = new Map([
  ["Perceive", "observes once a tick"],
  ["Reactive", "starts the step nearest the goal whose conditions hold"],
  ["Backtrack", "goes in order, and walks back when a step cannot start"],
  ["Branches", "starts every step whose gates are open and whose conditions hold"],
]);

class TreeElements {
  nodes = []; // [{node, box}]
  steps = []; // by index in the plan: {node, branch, band, tally, allowed, count}
  branches = []; // of a plan whose steps run side by side

  constructor(tree, onCondition) {
    this.onCondition = onCondition;
    this.root = this.#branch(tree.root);
    this.widths = this.#widths();
  }

  /** Column widths that suit this plan's longest names. */
  #widths() {
    const context = document.createElement("canvas").getContext("2d");
    context.font = `700 13px ${themed("sans")}`;
    const widest = (texts) =>
      [...new Set(texts)].reduce((most, text) => Math.max(most, context.measureText(text).width), 0);
    const names = this.steps.flatMap((step) => step.node.name);
    const digits = 7 * String(names.length).length;
    return {
      digits,
      head: Math.min(widest(names), 340) + digits + 54,
      tail: Math.min(widest(names.map(skillOf)), 150) + 98,
    };
  }

  #box(node, label = node.name) {
    const box = element("div", `node ${node.kind}`, element("i", "status"));
    if (SYMBOLS[node.kind]) box.append(element("b", "symbol", SYMBOLS[node.kind]));
    if (isGate(node)) box.classList.add("gate");
    if (node.model === "OverAll") box.append(element("small", "", "over all"));
    if (label) box.append(element("span", "name", label));
    if (node.kind === "condition") box.onclick = () => this.onCondition(node.atoms ?? []);
    this.nodes.push({ node, box });
    return box;
  }

  /** A row holds a node, the chain below a decorator, and a leading leaf. Other children hang beneath it. */
  #branch(first) {
    if (first.step !== undefined) return this.#step(first);
    const row = element("div", "row");
    const branch = element("div", "branch", row);
    let children = [first];
    for (let chained = true; chained && children.length === 1;) {
      const [node] = children;
      const box = row.appendChild(this.#box(node));
      if (HINTS.has(node.model)) box.append(element("small", "", HINTS.get(node.model)));
      if (node.children.length) box.onclick = () => branch.classList.toggle("folded");
      chained = node.kind === "decorator";
      children = node.children;
    }
    if (first.kind === "parallel") {
      branch.append(element("div", "children columns", ...children.map((child) => this.#column(child))));
      return branch;
    }
    if (children[0]?.children.length === 0) {
      row.append(this.#box(children[0]));
      children = children.slice(1);
    }
    const below = branch.appendChild(element("div", "children"));
    for (const child of children) below.append(this.#branch(child));
    return branch;
  }

  #column(node) {
    const head = this.#box(node);
    const rows = node.children.map((child) => this.#branch(child));
    const steps = node.children.map(({ step }) => this.steps[step]).filter(Boolean);
    const column = new BranchColumn(node, head, rows, steps);
    this.branches.push(column);
    return column.band;
  }

  #step(node) {
    const head = this.#box(node);
    head.prepend(element("span", "number", String(node.step + 1)));
    const conditions = element("div", "conditions");
    const tail = element("div", "row");
    const band = element("div", "step", head, conditions, tail);
    const step = { node, band, branch: element("div", "branch plan-step", band), tally: element("small") };
    for (const child of node.children) {
      if (child.kind !== "condition") this.#attempts(child, tail, step);
      else conditions.append(this.#box(child));
    }
    head.onclick = () => step.branch.classList.toggle("folded");
    this.steps[node.step] = step;
    return step.branch;
  }

  #attempts(node, tail, step) {
    const counts = node.limit !== undefined;
    const box = tail.appendChild(this.#box(node, counts ? "" : skillOf(node.name)));
    if (counts) {
      step.allowed = node.limit + 1;
      box.querySelector(".symbol")?.remove();
      box.append(step.tally);
    }
    for (const child of node.children) this.#attempts(child, tail, step);
  }
}

const isGate = (node) => node.kind === "condition" && !node.atoms;
const skillOf = (step) => step.split("(")[0];
