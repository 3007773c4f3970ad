// Where records come from: the page itself for a replay, and the server for a live run.

const POLL_MILLISECONDS = 100;

const unpackedTick = ([t, tick, atoms, nodes, truth]) => ({ type: "tick", t, tick, atoms, nodes, truth });

class Feed {
  constructor(run, player) {
    Object.assign(this, { run, player });
    const { live, records } = JSON.parse(byId("data").textContent);
    this.open = live;
    for (const record of records) run.add(Array.isArray(record) ? unpackedTick(record) : record);
  }

  /** The page asks and the run never pushes, so a slow browser only delays itself. */
  async follow() {
    const { run, player } = this;
    while (this.open) {
      const { records, more } = await this.#fetch(run.records);
      for (const record of records) run.add(record);
      this.open = more;
      if (player.pinnedToEnd) player.toEnd();
      if (player.pinnedToEnd && !more && run.cause) player.toDecision(run.cause);
      player.redraw();
      await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    }
  }

  async #fetch(from) {
    try {
      return await (await fetch(`records?from=${from}`)).json();
    } catch {
      return { records: [], more: false }; // the process has gone: what arrived can still be replayed
    }
  }
}
