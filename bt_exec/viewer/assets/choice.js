// The grasps that a skill weighed, over a camera frame: each thin and coloured by its score, the chosen one bold.

const NEAREST_DEPTH = 0.01; // metres; a point that is nearer, or behind the camera, has no place in the picture

/** From violet through blue to green, which stand out on wood. It brightens all the way, so hue is not needed. */
const scoreColour = (score) => `oklch(${0.42 + 0.46 * score} 0.19 ${315 - 170 * score})`;

/** `projection` is a 3x4 matrix by rows, into the frame's pixels, whose centres are whole numbers. */
function projected(outline, projection, scale) {
  const path = new Path2D();
  let joined = false;
  for (const [x, y, z] of outline) {
    const [column, row, depth] = [0, 4, 8].map(
      (at) => projection[at] * x + projection[at + 1] * y + projection[at + 2] * z + projection[at + 3],
    );
    const ahead = depth >= NEAREST_DEPTH;
    if (ahead) path[joined ? "lineTo" : "moveTo"]((column / depth + 0.5) * scale, (row / depth + 0.5) * scale);
    joined = ahead;
  }
  return path;
}

function drawChoice(context, { outlines, scores, chosen }, projection, scale) {
  const paths = outlines.map((outline) => projected(outline, projection, scale));
  const stroke = (index, strokeStyle, lineWidth) =>
    Object.assign(context, { strokeStyle, lineWidth }).stroke(paths[index]);
  context.save();
  context.lineCap = context.lineJoin = "round";
  const worstFirst = [...scores.keys()].sort((one, other) => scores[one] - scores[other]);
  for (const index of worstFirst) {
    stroke(index, "#0b0f1640", 3.5);
    stroke(index, scoreColour(scores[index]), 2);
  }
  if (chosen !== null) {
    stroke(chosen, "#ffffff", 16);
    stroke(chosen, "#0b0f16", 12);
    stroke(chosen, scoreColour(scores[chosen]), 6);
  }
  context.restore();
}

function showChoiceNote(choice) {
  byId("choice-note").hidden = !choice;
  if (!choice) return;
  const { scores, chosen } = choice;
  const weighed = `${scores.length} ${scores.length === 1 ? "grasp" : "grasps"} weighed`;
  setText(byId("choice-text"), `${weighed}; chose ${chosen === null ? "none" : scores[chosen].toFixed(2)}`);
  const ramp = [0, 0.25, 0.5, 0.75, 1].map(scoreColour);
  byId("choice-scale").firstElementChild.style.background = `linear-gradient(90deg, ${ramp})`;
}
