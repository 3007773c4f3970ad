// How each kind of decision looks. Those with a `label` are marked on the timeline, a higher `rank` on top.

const MARKS = {
  start: { glyph: "▸", tone: "running", rank: 0 },
  note: { glyph: "•", tone: "muted", rank: 0 },
  plan: { glyph: "≡", tone: "plan", rank: 1, label: "Plan" },
  skip: { glyph: "»", tone: "running", rank: 1, label: "Skipped ahead" },
  fail: { glyph: "✕", tone: "failure", rank: 2, label: "Attempt or planning failed" },
  retry: { glyph: "↻", tone: "warning", rank: 3, label: "Retry" },
  back: { glyph: "←", tone: "warning", rank: 4, label: "Went back" },
  replan: { glyph: "≡", tone: "plan", rank: 5, label: "Replan" },
  disturbance: { glyph: "!", tone: "upset", rank: 6, label: "Disturbance" },
  success: { glyph: "✓", tone: "success", rank: 7, label: "Goal reached" },
  failure: { glyph: "■", tone: "failure", rank: 7, label: "The run failed" },
};

const isSetback = (mark) => mark === "fail" || mark === "failure";

function badge(kind) {
  const mark = MARKS[kind];
  const made = element("span", mark.label ? "badge" : "badge quiet", mark.glyph);
  made.style.setProperty("--tone", `var(--${mark.tone})`);
  return made;
}
