"""`bt-exec improve tidy`: better grasps from a robot's own attempts, or else no new weights."""

from __future__ import annotations

import itertools
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from bt_exec.domains.tidy.explaining import Account, Hindsight, as_it_is, best_account, seen_excess
from bt_exec.domains.tidy.fit import Fit
from bt_exec.domains.tidy.heads import GRASP_MODEL, MODEL, SLIPPERY_MODEL
from bt_exec.domains.tidy.lessons import Lesson
from bt_exec.domains.tidy.supports import folder_of
from bt_exec.experience.improvement import Figures, Improvement
from bt_exec.experience.store import Attempt, leave_out
from bt_exec.files import check_writable, write_atomic
from bt_exec.models.grasping import HOLDS, GraspNetwork
from bt_exec.models.logistic import auc, surprise
from bt_exec.models.storage import load_model, save_network
from bt_exec.planning import TaskError
from bt_exec.robot.observation import Array

FEWEST, FEWEST_OF_A_KIND = 50, 10  # grasps; and of those, that held and that did not
_MOST = 3000  # the newest so many
_FOLDS = 5
_SURE = 2.0  # standard errors
_AXES = ("across the pads", "along their travel")


def improve(attempts: Sequence[Attempt], out: Path, start: Path | None) -> Improvement:
    """See `bt_exec.experiments.improve`."""
    check_writable(out / f"{GRASP_MODEL}.safetensors")
    weights = folder_of(GRASP_MODEL, start)
    networks = [load_model(GraspNetwork, *each, [HOLDS]) for each in ((weights, GRASP_MODEL), (None, SLIPPERY_MODEL))]
    lessons = _lessons(attempts)
    held = np.array([each.held for each in lessons])
    counts = len(lessons), int((~held).sum())
    if min(held.sum(), (~held).sum()) < FEWEST_OF_A_KIND:
        need = f"it takes at least {FEWEST_OF_A_KIND} that held and {FEWEST_OF_A_KIND} that did not"
        return Improvement(*counts, verdict=f"there is too little to compare: {need}")
    fit, hindsights = Fit.read(weights), [Hindsight(network, lessons) for network in networks]
    shift = fit.shift if fit.hand == lessons[0].hand else Fit().shift

    # Each run is held out once, whole, since its retries are of one item.
    runs = np.cumsum([False, *(one.run != other.run for one, other in itertools.pairwise(lessons))])
    runs = runs if runs.max() >= 4 * _FOLDS else np.arange(len(lessons)) * 4 * _FOLDS // len(lessons)
    before, after = np.zeros((2, len(lessons)))
    for fold in range(_FOLDS):
        known = runs % _FOLDS != fold
        before[~known] = as_it_is(hindsights[0], shift, held, known).forecasts[~known]
        after[~known] = best_account(hindsights, shift, lessons, known).forecasts[~known]
    # The robot ranks by its logits as they are, and not on each fold's scale.
    figures = _figures(hindsights[0].logits(shift), before, held), _figures(after, after, held)
    gains = np.bincount(runs, surprise(before, held) - surprise(after, held))
    if gains.mean() <= _SURE * gains.std() / np.sqrt(len(gains)) or figures[1].auc <= figures[0].auc:
        return Improvement(*counts, *figures, verdict="on held-out grasps, it is no better than luck could make it")

    account = best_account(hindsights, shift, lessons, np.ones(len(lessons), bool))
    if (
        start is not None and (other := start / f"{MODEL}.safetensors").is_file()
    ):  # or it would fall back to the shipped
        write_atomic(out / other.name, other.read_bytes())
    path = save_network(account.network(), out, GRASP_MODEL, fingers=asdict(Fit(lessons[0].hand, account.shift)))
    findings = _findings(account, account.hindsight is hindsights[1], seen_excess(lessons))
    return Improvement(*counts, *figures, findings, "it is better on held-out grasps", path)


def _lessons(attempts: Sequence[Attempt]) -> list[Lesson]:
    """Of one hand, and each once."""
    found: dict[str, Lesson] = {}
    for attempt in reversed(attempts):
        try:
            if len(found) < _MOST and (lesson := Lesson.of(attempt)):
                found.setdefault(lesson.digest, lesson)
        except TaskError as error:
            leave_out(error)
    hands = Counter(each.hand for each in found.values())
    lessons = [each for each in found.values() if each.hand == max(hands, key=hands.__getitem__)]
    if len(hands) > 1:
        message = "%d grasps are left out, since they were made with another hand than the rest"
        logging.getLogger("bt_exec").warning(message, len(found) - len(lessons))
    if len(lessons) < FEWEST:
        raise TaskError(
            f"there is too little experience: {len(lessons)} different grasp{'s' * (len(lessons) != 1)} whose outcome "
            f"was seen, and it takes at least {FEWEST}. Make {FEWEST - len(lessons)} more; 300 episodes do far better"
        )
    # In an order that the names and times of the runs have no part in.
    firsts = {each.run: each.digest for each in lessons}
    return sorted(lessons, key=lambda each: (firsts[each.run], each.digest))


def _figures(scores: Array, forecasts: Array, held: Array) -> Figures:
    return Figures(auc(scores, held), float(surprise(forecasts, held).mean()))


def _findings(account: Account, slippery: bool, excess: float | None) -> tuple[str, ...]:
    *aside, along = (round(each * 1000) for each in account.shift)
    found = ["Items are slippery, so it starts from the network that was trained on such."] * slippery
    found += [
        f"The fingers are {mm:+} mm from where the arm's file says, {axis}."
        for mm, axis in zip(aside, _AXES, strict=True)
        if mm
    ]
    if along:
        found.append(
            f"The fingers are {abs(along)} mm {'longer' if along > 0 else 'shorter'} than the arm's file says."
        )
    if excess is None:
        found.append("The camera seldom saw the fingertips, so their length is left as it was.")
    return tuple(found)
