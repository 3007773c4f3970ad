// What is known of a run, built a record at a time so that the replay and the live page share it.
// A moment is a tick in which something changed. Every lookup is a binary search, so seeking is as cheap as playing.

/** The index of the last item whose key is at most `value`, or -1. */
function lastUpTo(items, value, key = (item) => item) {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (key(items[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

const indexAt = (items, moment) => lastUpTo(items, moment, (item) => item.moment);
const itemAt = (items, moment) => items[indexAt(items, moment)];

/** Truth is only held against an atom that the tree asked for: a stale belief misleads nobody. */
const isWrong = (belief) => belief.sight !== "stale" && belief.truth !== undefined && belief.truth !== belief.p >= 0.5;

class Run {
  start = { task: "", goal: [], settings: {} };
  times = [0]; // of each moment
  trees = [];
  attempts = [];
  lanes = new Lanes();
  decisions = [];
  frames = [];
  statuses = new Map(); // node id: [{moment, status}]
  beliefs = new Map(); // atom: [{moment, p, sight, truth}]
  goal = [];
  finished = null;
  judged = null;
  cause = null; // the decision that explains a failure
  records = 0;
  #momentIsOpen = true;
  #latest = new Map(); // index of a step, or undefined for a look: its latest attempt

  get last() {
    return this.times.length - 1;
  }
  get duration() {
    return this.times[this.last];
  }

  add(record) {
    this.records++;
    if (!this.#momentIsOpen) this.times.push(this.duration);
    this.#momentIsOpen = record.type !== "tick";
    this.times[this.last] = Math.max(this.duration, record.t);
    record.moment = this.last;
    this.#readers[record.type]?.(record);
    if (record.decision) this.#decide(record);
  }

  statusAt(node, moment) {
    return itemAt(this.statuses.get(node.id) ?? [], moment)?.status ?? "idle";
  }

  beliefAt(atom, moment) {
    return itemAt(this.beliefs.get(atom) ?? [], moment);
  }

  #readers = {
    start: (record) => {
      this.start = record;
      this.goal = record.goal;
    },
    goal: (record) => {
      this.goal = record.goal;
    },
    tree: (record) => this.#plant(record),
    plan: (record) => {
      if (this.trees.length) this.trees.at(-1).plan = record;
    },
    attempt_started: (record) => this.#begin(record),
    look_started: (record) => this.#begin({ ...record, step: "look", args: [] }),
    attempt_ended: (record) => this.#end(record),
    look_ended: (record) => this.#end(record),
    choice: (record) => this.#chooser(record)?.choices.push(record),
    frame: (record) => this.frames.push(record),
    tick: (record) => this.#tick(record),
    finished: (record) => {
      this.finished = record;
    },
    judged: (record) => {
      this.judged = record;
    },
  };

  #decide({ decision, moment, t, index, cause, type }) {
    const step = type.startsWith("attempt") ? index : undefined;
    const attempt = step === undefined ? this.decisions[decision.cause]?.attempt : this.#latest.get(step);
    this.decisions.push({ ...decision, moment, t, step, attempt, atom: cause?.atom, number: this.decisions.length });
    if (decision.cause === undefined) return;
    this.cause = this.decisions[decision.cause];
    this.cause.atom ??= cause?.atom;
  }

  #plant({ nodes, moment }) {
    const known = new Map();
    for (const node of nodes) {
      known.set(node.id, Object.assign(node, { children: [] }));
      known.get(node.parent)?.children.push(node);
      if (!this.statuses.has(node.id)) this.statuses.set(node.id, []);
    }
    const branches = nodes.find(({ kind }) => kind === "parallel")?.children ?? [];
    const branchOf = new Map(branches.flatMap((branch) => branch.children.map(({ step }) => [step, branch])));
    this.trees.push({ moment, root: nodes[0], branches, branchOf, attempts: new Map(), plan: null });
    this.lanes.plant(this.trees.at(-1));
  }

  #begin(record) {
    const attempt = { ...record, tree: this.trees.at(-1), choices: [], end: null };
    attempt.branch = attempt.tree?.branchOf.get(record.index);
    this.attempts.push(attempt);
    this.#latest.set(record.index, attempt);
    this.lanes.begin(attempt);
    const ofSteps = attempt.tree?.attempts;
    if (ofSteps && !ofSteps.get(record.index)?.push(attempt)) ofSteps.set(record.index, [attempt]);
  }

  #end(record) {
    const attempt = this.#latest.get(record.index);
    if (attempt) attempt.end ??= record;
  }

  /** A choice names its step only where several may be running. */
  #chooser({ step }) {
    return this.attempts.findLast((attempt) => step === undefined || attempt.step === step);
  }

  #tick({ moment, nodes, atoms, truth }) {
    for (const id in nodes) this.statuses.get(Number(id))?.push({ moment, status: nodes[id] });
    for (const atom in atoms) {
      if (!this.beliefs.has(atom)) this.beliefs.set(atom, []);
      const history = this.beliefs.get(atom);
      history.push({ moment, p: atoms[atom][0], sight: atoms[atom][1], truth: history.at(-1)?.truth });
    }
    for (const atom in truth) {
      const history = this.beliefs.get(atom);
      if (history?.at(-1).moment === moment) history.at(-1).truth = truth[atom];
      else history?.push({ ...history.at(-1), moment, truth: truth[atom] });
    }
  }
}
