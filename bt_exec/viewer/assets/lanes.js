// The lanes of the timeline. Attempts that overlap never share one, and none ever moves, so a live page stays still.

const MOST_OWN_LANES = 24; // more branches than these share as few lanes as their overlaps allow

/** The branches of a tree, if each has a lane to itself. */
const laneOwners = (tree) => (tree?.branches.length <= MOST_OWN_LANES ? tree.branches : []);

class Lanes {
  all = [[]]; // the attempts of each, in order
  #holders = []; // the branch that last had each

  plant(tree) {
    this.#holders = [...laneOwners(tree)];
    while (this.all.length < this.#holders.length) this.all.push([]);
  }

  begin(attempt) {
    const { all } = this;
    const free = [...all.keys()].filter((lane) => all[lane].at(-1)?.end !== null);
    const own = free.find((lane) => attempt.branch && this.#holders[lane] === attempt.branch);
    const lane = own ?? free[0] ?? all.push([]) - 1;
    all[lane].push(attempt);
    if (attempt.branch) this.#holders[lane] = attempt.branch;
  }

  /** The latest attempt of each lane, if it has had one by then. */
  at(moment) {
    return this.all.map((attempts) => itemAt(attempts, moment));
  }
}
