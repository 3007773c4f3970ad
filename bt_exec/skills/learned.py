"""A predicate or a skill that a user has trained, ready to bind to an `Executor`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from bt_exec.models.questions import Question, hand_reading
from bt_exec.models.storage import load_network
from bt_exec.robot import Body, load_body
from bt_exec.robot.arm import Arm
from bt_exec.robot.kinematics import Pose, nearest_turn
from bt_exec.robot.observation import Observation
from bt_exec.runtime.skill import SkillFailed
from bt_exec.skills.motions import Routine
from bt_exec.skills.onlooker import Onlooker
from bt_exec.skills.routines import RoutineSkill
from bt_exec.vision.camera_check import guard_camera
from bt_exec.vision.clouds import Cloud
from bt_exec.vision.table import table_height
from bt_exec.vision.tracking import Track


class _Table:
    """Its height is found once for each place that the camera is in. Until the first time, the camera is checked."""

    def __init__(self, body: Body | None = None) -> None:
        self._body = body
        self._found: tuple[bytes, float] | None = None
        self._checked = False

    def height(self, cloud: Cloud) -> float:
        if not self._checked:
            guard_camera(cloud.observation, self._body)
        camera = cloud.observation.camera.pose.tobytes()
        if self._found is None or self._found[0] != camera:
            self._found = None if (height := table_height(cloud)) is None else (camera, height)
        self._checked |= self._found is not None
        return 0.0 if self._found is None else self._found[1]


class LearnedPredicate:
    """Answers with the head NAME of WEIGHTS/NAME.safetensors, or None while an argument is out of sight."""

    def __init__(self, weights: str | Path, name: str) -> None:
        self._network, self._name = load_network(Path(weights), name), name
        self._table = _Table()

    def __call__(self, observation: Observation, *objects: str) -> float | None:
        cloud = Cloud.of(observation)
        crops = cloud.crops()
        if not crops.keys() >= set(objects):
            return None
        question = Question(self._name, [crops[name] for name in objects])
        return self._network.ask(observation.camera.heading, [question], self._table.height(cloud)).truths[question]


class LearnedSkill(RoutineSkill):
    """Takes the hand, round whatever it sees, to the pose that the head NAME gives, until NAME.done holds."""

    def __init__(self, weights: str | Path, name: str, arm: Arm, body: Body | str | Path | None = None) -> None:
        self._onlooker = Onlooker(arm, load_body(body))
        super().__init__(self._onlooker, self._reach, self._arrived)
        self._table = _Table(self._motions.body)
        self._network, self._name = load_network(Path(weights), name), name

    def _reach(self, *objects: str) -> Routine:
        motions = self._onlooker
        symmetry, track = self._network.heads[self._name].symmetry, None
        yield from motions.wait(0.2)  # for an image of the arm at rest
        table = self._table.height(Cloud.of(motions.observation))
        motions.look_afresh(table)
        yaw = motions.hand.yaw

        def aim() -> Pose:
            nonlocal track
            crops = Cloud.of(motions.observation).crops()
            if objects[-1] in crops:
                question = Question(self._name, [crops.get(name) for name in objects])
                view = self._network.ask(motions.observation.camera.heading, [question], table).poses[question]
                track = track.seen_at(view.pose, view.error) if track else Track(view.pose, view.error, symmetry)
            if track is None:
                raise SkillFailed(f"{objects[-1]} is nowhere to be seen")
            return replace(track.pose, yaw=nearest_turn(track.pose.yaw, yaw, symmetry))

        yield from motions.travel(aim, motions.around, tolerance=0.005)

    def _arrived(self, observation: Observation, *objects: str) -> float:
        cloud, hands = Cloud.of(observation), [hand_reading(observation, self._motions.body)]
        question = Question(f"{self._name}.done", [cloud.crops().get(name) for name in objects], hands)
        return self._network.ask(observation.camera.heading, [question], self._table.height(cloud)).truths[question]
