"""What the blocks network learns: every label, from the true state of single-skill trials and of still lifes."""

from __future__ import annotations

import itertools
from pathlib import Path
from random import Random

from bt_exec.domains.blocks.heads import HEADS, MODEL
from bt_exec.models.questions import Curriculum, Example, Question, hand_reading
from bt_exec.robot.kinematics import Pose
from bt_exec.sims.blocks.still_life import still_life
from bt_exec.sims.blocks.trials import Moment, skill_trial
from bt_exec.sims.randomised import as_seen
from bt_exec.vision.clouds import Cloud

_STILL_LIFES = 8  # for each trial
_BLOCKS = 4  # the most that one frame asks about; more would crowd the hand's doings out of the data


def trial(seed: int, weights: Path | None, arm: str | None = None) -> list[Example]:
    """The examples of one seed."""
    random = Random(f"trial {seed}")
    moments = list(skill_trial(random, weights, arm))
    # One camera's frames are much alike, so fewer of them are kept.
    examples = [_label(moment, random) for moment in moments[:: 2 if weights else 1]]
    return examples + [_label_still_life(random) for _ in range(_STILL_LIFES)]


def _label(moment: Moment, random: Random) -> Example:
    observation, shown, now = moment.observation, moment.shown, moment.now
    crops, hands = Cloud.of(observation).crops(), [hand_reading(observation, now.snapshot.body)]
    first = random.choice(list(observation.ids))
    others = sorted((x for x in crops if x not in moment.blocks), key=lambda x: shown.layout.apart(x, first))
    chosen = [x for x in [*moment.blocks, *others] if x in crops][:_BLOCKS]
    answers: list[tuple[Question, bool | Pose]] = [(Question("in_hand", [None], hands), now.snapshot.held is not None)]
    for x in chosen:
        grasp = as_seen(shown.grasp(x), moment.camera, observation.camera)
        bare = not any(shown.rests_on(other, x) for other in observation.ids)
        truths: dict[str, bool | Pose] = {
            "on_top": bare,
            "on_table": shown.on_table(x),
            "grasp": grasp,
            "place": grasp.raised(shown.side),
        }
        answers += [(Question(head, [crops[x]]), answer) for head, answer in truths.items()]
        answers.append((Question("in_hand", [crops[x]], hands), now.in_hand(x)))
    for x, y in itertools.permutations(chosen, 2):
        if shown.layout.apart(x, y) < 2.5 * shown.side or random.random() < 0.3:
            answers.append((Question("on", [crops[x], crops[y]]), shown.rests_on(x, y)))
    # Each check is asked of the skill's own blocks, sometimes with one hidden, and of others as a contrast.
    own = (*moment.blocks, random.choice(list(observation.ids)))[:2]
    for x, y in [own, *([random.sample(chosen, 2)] if len(chosen) > 1 else [])]:
        pair = [crops.get(name) if name in chosen and random.random() > 0.05 else None for name in (x, y)]
        grasped = now.in_hand(x) if pair[0] else now.snapshot.held is not None
        answers.append((Question("reach_on_table.done", pair[:1], hands), grasped))
        answers.append((Question("reach_on_tower.done", pair, hands), grasped))
        if (x, y) == moment.blocks or all(pair):
            answers.append((Question("stack.done", pair, hands), now.done("stack", x, y)))
    return Example(observation.camera.heading, answers)


def _label_still_life(random: Random) -> Example:
    observation, items = still_life(random)
    crops = {int(name): crop for name, crop in Cloud.of(observation).crops().items()}
    answers: list[tuple[Question, bool | Pose]] = []
    for x, crop in crops.items():
        answers.append((Question("on_top", [crop]), all(item.support != x for item in items)))
        answers.append((Question("on_table", [crop]), items[x].support is None))
        answers += [(Question("on", [crop, crops[y]]), items[x].support == y) for y in crops if y != x]
    return Example(observation.camera.heading, answers)


CURRICULUM = Curriculum(MODEL, HEADS, trial, trials=3000, steps=5000)
