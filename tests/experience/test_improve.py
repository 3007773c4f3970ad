"""`improve`, on grasps that a floating hand tried with its fingers in the wrong place."""

import json
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from random import Random

import numpy as np
import pytest

from bt_exec import load_task
from bt_exec.domains.tidy.candidates import vary
from bt_exec.domains.tidy.fit import Fit, hand_of
from bt_exec.domains.tidy.grasps import LearnedGrasps
from bt_exec.domains.tidy.lessons import Lesson, evidence
from bt_exec.experience import Attempt, read_experience
from bt_exec.experience.store import write_attempt
from bt_exec.experiments.episode import Settings, run_episode
from bt_exec.experiments.improve import improve
from bt_exec.models.grasping import GraspNetwork
from bt_exec.models.storage import load_model, save_network
from bt_exec.robot import load_body
from bt_exec.robot.chain import hand_rotation
from bt_exec.sims import Setup
from bt_exec.sims.tidy.bench import Bench, Thing, random_turn
from bt_exec.sims.tidy.hand import FloatingHand
from bt_exec.sims.tidy.heaps import MIDDLE
from bt_exec.sims.tidy.shapes import random_solid
from bt_exec.sims.tidy.views import remembered, sensor_on
from bt_exec.threads import one_thread

SEED, SHORT = 300_002, 0.02
SAMPLE = Path(__file__).parent.parent / "samples" / "experience-v1"


@pytest.fixture(scope="module")
def tried():
    """Evidence, and whether the grasp held with fingers that are 20 mm short."""
    random, draws, chooser, found = Random(SEED), np.random.default_rng(SEED), LearnedGrasps(None), []
    with one_thread(), closing(Bench()) as bench:
        hand, fit = FloatingHand(bench), Fit(hand_of(load_body()))
        for _ in range(40):
            item = bench.add(Thing.drawn(random_solid(random), random), MIDDLE, random_turn(random))
            bench.settle(1.0)
            view = remembered(sensor_on(bench.pose(item)[:3, 3], random), bench.shapes(), bench.ids(), random)
            if (x := str(item)) in view.objects:
                for grasp in vary(chooser.weigh(view, x, np.zeros(30), draws, rounds=0)[0][:4], view.table, draws):
                    real = grasp - np.append(hand_rotation(*grasp[3:5])[:, 2] * SHORT, [0, 0, 0])
                    found.append((evidence(view, x, grasp, fit), hand.holds(item, real, random)))
            bench.clear()
    return found


def keep(folder, tried, **more):
    for index, (seen, held) in enumerate(tried):
        outcome = held if isinstance(held, str) else "worked" if held else "failed"
        path = folder / f"run{index // 4:03}" / f"attempt-{index:04}.json"
        attempt = Attempt("pick", "tidy", "pick(thing)", 1, 0, 1, "done", "", outcome, {}, True, path)
        write_attempt(attempt, {f"evidence/{name}": np.array(value) for name, value in (seen | more).items()})
    return folder


def fitted(folder, shift, arm="panda"):
    fit = asdict(Fit(hand_of(load_body(arm)), shift))
    return save_network(load_model(GraspNetwork, None, "tidy-grasp"), folder, "tidy-grasp", fingers=fit).parent


def flat_pick(folder, noise, weights, **settings):
    (task := folder / "task.yaml").write_text(
        "domain: tidy\nobjects: {item: [bar]}\nscene: {items: {bar: {box: [0.1, 0.04, 0.016], at: [0.5, 0]}}}\n"
        f"noise: {{{noise}}}\ngoal: [lifted(bar)]"
    )
    settings = Settings(max_retries=0, max_replans=0, setup=Setup(weights=weights, explore=bool(settings)), **settings)
    return run_episode(load_task(task), SEED, settings)


def test_short_fingers_are_learnt_of_and_then_take_what_they_missed(cli, tried, tmp_path):
    assert not flat_pick(tmp_path, "fingers_short_mm: 20", None, experience=tmp_path / "kept").success
    missed = Lesson.of(read_experience(tmp_path / "kept")[0])
    assert not missed.held and missed.excess == pytest.approx(-SHORT, abs=0.003)
    kept = keep(tmp_path / "kept", tried, excess=missed.excess)
    found = json.loads(cli("improve", "tidy", "--experience", kept, "--out", tmp_path / "new", "--json").stdout)
    assert found["after"]["auc"] > found["before"]["auc"] and found["attempts"] == len(tried) + 1
    assert Fit.read(tmp_path / "new").shift == pytest.approx((0, 0, -SHORT), abs=0.0061)
    assert flat_pick(tmp_path, "fingers_short_mm: 20", tmp_path / "new").success


def test_the_hand_is_not_sent_lower_than_the_camera_bears_out(tried, tmp_path):
    found = improve("tidy", keep(tmp_path / "kept", tried, excess=0.0), tmp_path / "new")
    assert found.after and Fit.read(found.weights and tmp_path / "new").shift[2] == 0


def test_shuffled_outcomes_give_no_weights(cli, tried, tmp_path):
    seen, outcomes = zip(*tried, strict=True)
    kept = keep(tmp_path / "kept", zip(seen, Random(0).sample(outcomes, len(seen)), strict=True), excess=-SHORT)
    done = cli("improve", "tidy", "--experience", kept, "--out", tmp_path / "new")
    assert done.returncode == 0 and "before   after" in done.stdout and "No weights are written" in done.stdout
    assert not (tmp_path / "new").exists()


def test_only_different_grasps_with_an_outcome_count_towards_enough(cli, tried, tmp_path):
    unknown = [(seen, ("unseen", "interrupted")[index % 2]) for index, (seen, _) in enumerate(tried[30:])]
    kept = keep(tmp_path / "kept", [*tried[:30], *tried[:30], *unknown])
    done = cli("improve", "tidy", "--experience", kept, "--out", tmp_path / "new")
    assert done.returncode == 2 and "30 different grasps" in done.stderr and "Make 20 more" in done.stderr


def test_a_robot_that_never_fails_keeps_its_weights(tried, tmp_path):
    found = improve("tidy", keep(tmp_path / "kept", [(seen, True) for seen, _ in tried]), tmp_path / "new")
    assert found.weights is None and "10 that did not" in found.verdict


@pytest.mark.parametrize("wrong", [{"grasp": [np.nan] * 6}, {"points": np.zeros((3, 3))}, {"table": "low"}])
def test_evidence_that_makes_no_sense_is_named(cli, tried, tmp_path, caplog, wrong):
    done = cli("improve", "tidy", "--experience", keep(tmp_path, tried[:1], **wrong), "--out", tmp_path / "new")
    assert done.returncode == 2 and f"attempt-0000.npz: the grasp's '{next(iter(wrong))}'" in done.stderr + caplog.text


@pytest.mark.parametrize(
    ("domain", "folder", "words"),
    [("blocks", SAMPLE, "`improve` takes tidy"), ("tiddy", SAMPLE, "tidy"), ("tidy", "nowhere", "no such folder")],
)
def test_what_cannot_be_improved_is_refused(cli, tmp_path, domain, folder, words):
    done = cli("improve", domain, "--experience", folder, "--out", tmp_path)
    assert done.returncode == 2 and words in done.stderr


def test_weights_for_short_fingers_do_not_drive_long_ones_into_the_table(tmp_path):
    episode = flat_pick(tmp_path, "", fitted(tmp_path, (0.0, 0.0, -SHORT)))
    assert not episode.success and "mm longer than that; use other weights" in episode.reason


def test_what_was_learnt_of_one_hand_is_not_applied_to_another(tmp_path, caplog):
    assert flat_pick(tmp_path, "", fitted(tmp_path, (0.0, 0.0, -SHORT), "xarm6")).success
    assert "improved with another hand" in caplog.text
