// The list of decisions, and the sentence of the moment.

const STORY_PAGE = 400; // a long run has thousands of decisions, so only those near the moment are listed

class Story {
  list = byId("story");
  rows = new Map();
  first = 0;
  #drawn = "";

  constructor(run, player) {
    Object.assign(this, { run, player });
    new ResizeObserver(() => this.#reveal()).observe(this.list);
  }

  draw() {
    const { decision } = this.player;
    const key = [decision?.number, this.run.decisions.length].join();
    if (key === this.#drawn) return;
    this.#drawn = key;
    const number = decision?.number ?? -1;
    this.#list(Math.max(0, Math.floor(number / STORY_PAGE - 0.5) * STORY_PAGE));
    for (const [other, row] of this.rows) {
      row.classList.toggle("ahead", other > number);
      row.setAttribute("aria-current", other === number);
    }
    this.#reveal();
    const sentence = byId("sentence");
    sentence.replaceChildren(
      badge(decision?.mark ?? "note"),
      element("span", "", decision?.text ?? "Nothing decided yet"),
    );
    sentence.title = decision?.text ?? "";
  }

  #list(first) {
    if (first !== this.first) this.rows.clear();
    this.first = first;
    const { decisions } = this.run;
    const end = Math.min(first + 2 * STORY_PAGE, decisions.length);
    if (first + this.rows.size === end) return;
    for (const decision of decisions.slice(first + this.rows.size, end)) {
      const row = element(
        "li",
        "",
        element("time", "", seconds(decision.t)),
        badge(decision.mark),
        element("span", "", decision.text),
      );
      row.style.setProperty("--tone", `var(--${MARKS[decision.mark].tone})`);
      row.onclick = () => this.player.toDecision(decision);
      this.rows.set(decision.number, row);
    }
    this.list.replaceChildren(
      ...this.#link("Earlier", decisions[first - 1]),
      ...this.rows.values(),
      ...this.#link("Later", decisions[end]),
    );
  }

  #link(text, decision) {
    return decision
      ? [Object.assign(element("li", "more", `${text}…`), { onclick: () => this.player.toDecision(decision) })]
      : [];
  }

  #reveal() {
    const row = this.rows.get(this.player.decision?.number);
    if (!row) return;
    const { scrollTop, clientHeight } = this.list;
    const inView = row.offsetTop >= scrollTop && row.offsetTop + row.offsetHeight <= scrollTop + clientHeight;
    if (!inView) this.list.scrollTop = row.offsetTop - (clientHeight - row.offsetHeight) / 2;
  }
}
