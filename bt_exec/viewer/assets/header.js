// The verdict, the run's figures and the state of the transport.

class Header {
  #drawn = "";

  constructor(run, player, feed) {
    Object.assign(this, { run, player, feed });
  }

  draw() {
    const { run, player, feed } = this;
    setText(byId("clock"), seconds(player.time));
    setText(byId("speed"), `${player.speed}×`);
    setPressed("play", player.playing);
    byId("to-cause").hidden = !run.cause || player.decision === run.cause;
    byId("to-now").hidden = !feed.open || player.pinnedToEnd;
    const key = [run.records, feed.open].join();
    if (key === this.#drawn) return;
    this.#drawn = key;
    const [status, words, reason] = this.#verdict();
    document.title = `${run.start.task} · ${words} · bt-exec`;
    byId("verdict").dataset.status = status;
    byId("verdict").replaceChildren(element("i", "status"), words);
    const settings = Object.entries(run.start.settings)
      .map(([name, value]) => `${name.replaceAll("_", " ")}: ${value}`)
      .join(" · ");
    for (const [id, text] of Object.entries({ task: run.start.task, reason, settings })) {
      byId(id).textContent = byId(id).title = text;
    }
    byId("figures").replaceChildren(...this.#figures());
  }

  #verdict() {
    const { finished, judged, goal } = this.run;
    const wanted = goal.join(", ");
    if (!finished && this.feed.open) return ["running", "Live", wanted];
    if (!finished) return ["halted", "Cut off", "The trace ends before the run's verdict"];
    if (!finished.success) return ["failure", "Failed", finished.reason];
    if (judged?.success === false) return ["failure", "False success", `Believed, but not really so: ${wanted}`];
    return ["success", "Goal reached", wanted];
  }

  #figures() {
    const { attempts, decisions, finished, duration } = this.run;
    const marked = (kind) => decisions.filter(({ mark }) => mark === kind).length;
    const counts = [
      ["attempt", "attempts", attempts.filter(({ index }) => index !== undefined).length],
      ["retry", "retries", finished?.retries ?? attempts.filter(({ attempt }) => attempt > 1).length],
      ["replan", "replans", finished?.replans ?? marked("replan")],
    ];
    if (marked("disturbance")) counts.push(["disturbance", "disturbances", marked("disturbance")]);
    const figure = (name, value) => element("div", "", element("dt", "", name), element("dd", "", String(value)));
    return [
      ...counts.map(([one, many, count]) => figure(count === 1 ? one : many, count)),
      figure("s", duration.toFixed(1)),
    ];
  }
}
