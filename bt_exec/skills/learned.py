"""A predicate or a skill that a user has trained, ready to bind to an `Executor`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from bt_exec.models.questions import Question, hand_reading
from bt_exec.models.storage import load_network
from bt_exec.robot.arm import Arm
from bt_exec.robot.collision import Surroundings
from bt_exec.robot.kinematics import Pose, nearest_turn
from bt_exec.robot.observation import Observation
from bt_exec.runtime.skill import SkillFailed
from bt_exec.skills.motions import Motions, Routine
from bt_exec.skills.routines import RoutineSkill
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.clutter import find_clutter
from bt_exec.vision.tracking import Track


class LearnedPredicate:
    """Answers with the head NAME of WEIGHTS/NAME.safetensors, or None while an argument is out of sight."""

    def __init__(self, weights: str | Path, name: str) -> None:
        self._network, self._name = load_network(Path(weights), name), name

    def __call__(self, observation: Observation, *objects: str) -> float | None:
        crops = Cloud.of(observation).crops()
        if not crops.keys() >= set(objects):
            return None
        question = Question(self._name, [crops[name] for name in objects])
        return self._network.ask(observation.camera.heading, [question]).truths[question]


class LearnedSkill(RoutineSkill):
    """Takes the hand, round whatever it sees, to the pose that the head NAME gives, until NAME.done holds."""

    def __init__(self, weights: str | Path, name: str, arm: Arm) -> None:
        super().__init__(Motions(arm), self._reach, self._arrived)
        self._network, self._name = load_network(Path(weights), name), name

    def _reach(self, *objects: str) -> Routine:
        motions = self._motions
        symmetry, track = self._network.heads[self._name].symmetry, None
        yield from motions.wait(0.2)  # for an image of the arm at rest
        everything = find_clutter(Cloud.of(replace(motions.observation, ids={})), motions.joints)
        around, yaw = Surroundings.of(everything, motions.observation.gripper), motions.hand.yaw

        def aim() -> Pose:
            nonlocal track
            crops = Cloud.of(motions.observation).crops()
            if objects[-1] in crops:
                question = Question(self._name, [crops.get(name) for name in objects])
                view = self._network.ask(motions.observation.camera.heading, [question]).poses[question]
                track = track.seen_at(view.pose, view.error) if track else Track(view.pose, view.error, symmetry)
            if track is None:
                raise SkillFailed(f"{objects[-1]} is nowhere to be seen")
            return replace(track.pose, yaw=nearest_turn(track.pose.yaw, yaw, symmetry))

        yield from motions.travel(aim, lambda: around, tolerance=0.005)

    def _arrived(self, observation: Observation, *objects: str) -> float:
        crops = Cloud.of(observation).crops()
        question = Question(f"{self._name}.done", [crops.get(name) for name in objects], [hand_reading(observation)])
        return self._network.ask(observation.camera.heading, [question]).truths[question]
