"""The arm waits for the fingers, however late they answer."""

from contextlib import closing
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from bt_exec import Executor, SkillFailed, load_task
from bt_exec.robot import load_body
from bt_exec.robot.kinematics import Pose
from bt_exec.robot.observation import Camera, Observation
from bt_exec.sims import Setup, open_world
from bt_exec.skills.fingers import Fingers
from bt_exec.skills.motions import Motions
from bt_exec.skills.routines import RoutineSkill

TASKS = {
    "blocks": "objects: {block: [a, b]}\ngoal: [on(a, b)]",
    "kitchen": "objects: {item: [can]}\nscene: {opening: open}\ngoal: [in_drawer(can), drawer_shut]",
}


def reading(time, width, closing=False):
    blank = np.zeros((2, 2))
    return Observation(blank, blank, {}, Camera(1, 1, 0, 0, np.eye(4)), load_body().home, width, closing, time)


def settling_time(order, widths):
    """Widths are read ten times a second, from the moment of the order."""
    fingers = Fingers(Mock(), patience=3.0)
    order(fingers, reading(0.0, widths[0]))
    widths = widths + widths[-1:] * 50
    return next(tick / 10 for tick, width in enumerate(widths) if fingers.settled(reading(tick / 10, width)))


@pytest.mark.parametrize(
    ("goal", "widths", "seconds"),
    [
        (None, [0.08, 0.06, 0.05], 0.4),
        (None, [0.08] * 11 + [0.07, 0.06, 0.05], 1.5),
        (None, [0.08, 0.0795, 0.0805] * 4 + [0.05], 1.4),  # a trembling reading is no start
        (0.07, [0.05] * 11 + [0.06, 0.07], 1.2),
        (0.06, [0.04, 0.04, 0.08], 0.4),  # a gripper that only opens fully
        (0.06, [0.08], 3.0),  # and so cannot narrow, which is no fault
        (0.08, [0.08], 0.0),
    ],
)
def test_the_wait_ends_when_they_arrive_or_have_started_and_stopped(goal, widths, seconds):
    order = Fingers.close if goal is None else lambda fingers, now: fingers.open(goal, now)
    assert settling_time(order, widths) == seconds


def test_fingers_that_never_let_go_fail_the_attempt():
    with pytest.raises(SkillFailed, match="still 50 mm apart, 3 s after being told to open"):
        settling_time(lambda fingers, now: fingers.open(0.07, now), [0.05])


def test_the_next_skill_waits_for_an_order_that_the_last_one_gave():
    arm, start = Mock(), reading(1.0, 0.05, closing=True)
    motions = Motions(arm, load_body())
    release = RoutineSkill(motions, motions.open, check=lambda observation: 1.0)
    lift = RoutineSkill(motions, lambda: motions.slide(lambda: Pose.of(start.joints).raised(0.05)))
    release.start(start)
    release.step(start)
    assert release.done(reading(1.2, 0.05)) == 0
    release.stop()
    lift.start(replace(start, time=1.4))
    lift.step(reading(1.8, 0.05))
    assert not arm.follow.called
    lift.step(reading(2.2, 0.08))
    assert arm.follow.called


@pytest.mark.parametrize("domain", TASKS)
def test_with_fingers_a_second_late_the_hand_keeps_still_until_they_have_moved(domain, tmp_path):
    (tmp_path / "task.yaml").write_text(f"domain: {domain}\n{TASKS[domain]}\nnoise: {{gripper_latency: 1}}")
    with closing(open_world(task := load_task(tmp_path / "task.yaml"), 200_000, Setup())) as world:
        arm, waits = world.stage.arm, []

        def watch():
            while True:
                if arm.closing != arm.squeezing:
                    ordered, began = Pose.of(arm.joints), world.time()
                    while arm.closing != arm.squeezing:
                        yield
                    waits.append((world.time() - began, Pose.of(arm.joints).distance(ordered)))
                yield

        world.stage.efforts.append(watch())
        result = Executor(task, **world.bindings()).run()
        assert result.success and world.judge() and not result.retries
    assert len(waits) >= 2
    assert all(seconds == pytest.approx(1, abs=0.02) and moved < 0.008 for seconds, moved in waits)


def test_an_attempt_is_given_up_when_its_time_steps_back():
    motions = Motions(Mock(), load_body())
    skill = RoutineSkill(motions, lambda: motions.wait(1.0))
    skill.start(reading(900.0, 0.05))
    skill.step(reading(899.9, 0.05))
    with pytest.raises(SkillFailed, match=r"stepped back by 899\.7 s"):
        skill.step(reading(0.2, 0.05))
