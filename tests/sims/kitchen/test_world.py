"""The drawer's physics, what the camera can see of it, and the training data."""

from contextlib import closing

import numpy as np
import pytest

from bt_exec import load_task
from bt_exec.domains.kitchen import heads
from bt_exec.domains.kitchen.steady import Steady
from bt_exec.models.batch import Batch
from bt_exec.planning import Atom
from bt_exec.sims import Setup, open_world
from bt_exec.sims.disturbances import Disturbance
from bt_exec.sims.kitchen.curriculum import trial
from bt_exec.vision.clouds import Cloud


@pytest.fixture
def world(tmp_path):
    text = "domain: kitchen\nobjects: {item: [sugar, can]}\ninit: [in_drawer(can), drawer_open]\ngoal: [drawer_shut]\n"
    (tmp_path / "task.yaml").write_text(text)
    with closing(open_world(load_task(tmp_path / "task.yaml"), 200_000, Setup("oracle", "expert"))) as opened:
        yield opened


def test_the_drawer_stays_where_it_is_left(world):
    before = world.truth.opening
    assert not world.judge()
    assert world.truth.opening == pytest.approx(before, abs=1e-4)


def test_a_shut_drawer_carries_its_contents_and_hides_them(world):
    assert "can" in heads.crops_of(Cloud.of(world.observe()))
    assert world.upset(Disturbance("shut")) == "shut the drawer"
    assert set(heads.crops_of(Cloud.of(world.observe()))) == {"sugar", "handle", "drawer"}
    assert world.holds("in_drawer", "can") and world.judge()
    assert world.upset(Disturbance("open")) == "opened the drawer"
    assert "can" in heads.crops_of(Cloud.of(world.observe())) and world.holds("in_drawer", "can")


def test_an_item_across_the_rim_is_not_in_the_drawer(world):
    truth = world.truth
    world.stage.put("sugar", (*truth.cabinet.to_base(truth.opening - 0.1, 0.186), 0.19), truth.cabinet.yaw + 1.57)
    world.refresh()
    assert not world.holds("in_drawer", "sugar") and not world.holds("on_counter", "sugar")


def test_a_trial_depends_on_its_seed_alone():
    first, second = (Batch.of(trial(7, None), heads.HEADS) for _ in range(2))
    assert np.array_equal(first.crops["points"], second.crops["points"])
    assert {"policy", "hand", "drawer"} <= first.questions.keys()


def test_one_odd_frame_changes_no_answer_unless_the_thing_has_moved():
    steady, atom = Steady(), Atom("in_drawer", ("can",))
    answers = [steady.update({atom: p})[atom] >= 0.5 for p in (0.6, 1, 1, 0, 1, 0, 0, 1, 1)]
    assert answers == [False, True, True, True, True, True, False, False, True]
    assert steady.update({atom: 0.0}, moved={"can"})[atom] == 0
