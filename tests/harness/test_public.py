"""What users may rely on for good: names, signatures, fields and flags.

Each line of public.txt is one promise. After adding to the interface, pin the additions with

    python -m tests.harness.test_public

It never removes a line, since that breaks someone's code.
"""

import dataclasses
import importlib
import inspect
import typing
from pathlib import Path

import typer

import bt_exec
from bt_exec.cli.app import build
from bt_exec.nodes.events import Event
from bt_exec.runtime.skill import Adapter

PIN = Path(__file__).with_name("public.txt")
PUBLIC = {
    "bt_exec": bt_exec.__all__,
    "bt_exec.planning": ["Solution", "Step", "find_plan", "load_task", "read_plan", "solve", "validate"],
    "bt_exec.nodes.events": [event.__name__ for event in typing.get_args(Event)],
    "bt_exec.domains.blocks": ["bindings"],
    "bt_exec.domains.kitchen": ["bindings"],
    "bt_exec.domains.tidy": ["bindings"],
    "bt_exec.drivers": ["DeviceError", "Frame"],
    "bt_exec.drivers.franka": ["Franka"],
    "bt_exec.drivers.realsense": ["RealSense"],
    "bt_exec.drivers.ros": ["RosActionSkill", "RosArm", "RosCamera"],
    "bt_exec.experience": ["Attempt", "keep_experience", "read_experience"],
    "bt_exec.gym": ["SkillEnv"],
    "bt_exec.imitation": ["Policy", "imitate", "load_policy"],
    "bt_exec.language": ["Question", "goal_from_words"],
    "bt_exec.models.learned": ["LearnedPredicate", "LearnedSkill"],
    "bt_exec.models.questions": ["Curriculum", "Example", "Head", "Question"],
    "bt_exec.sims.blocks.teaching": ["predicate_curriculum", "skill_curriculum"],
    "bt_exec.experiments.episode": ["Episode", "Settings", "run_episode"],
    "bt_exec.experiments.evaluate": ["evaluate"],
    "bt_exec.experiments.improve": ["improve"],
    "bt_exec.experiments.pool": ["map_jobs"],
    "bt_exec.experiments.results": ["Results", "read_results"],
    "bt_exec.vision": ["Segmenter"],
    "bt_exec.robot": ["Body", "load_body"],
    "bt_exec.robot.arm": ["Arm"],
    "bt_exec.robot.frames": ["read_frame"],
    "bt_exec.robot.kinematics": ["Pose"],
    "bt_exec.robot.observation": ["Camera", "Observation"],
    "bt_exec.sims": ["Setup", "open_world"],
    "bt_exec.trees.export": ["to_dot", "to_svg", "to_text", "to_xml"],
    "bt_exec.trees.trace": ["read_trace"],
    "bt_exec.vision.camera_check": ["CameraWarning"],
    "bt_exec.viewer": ["replay_page", "watch"],
}
# Users get these from `load_task` and the like. How they are built, and their other members, may change.
ONLY = {
    "Task": ["name", "objects", "init", "goal", "domain", "atom", "with_goal"],
    "Body": ["name", "joint_names", "home", "velocity", "acceleration", "width"],
    "Attempt": ["task", "step", "number", "start", "end", "ended", "detail", "outcome", "effects", "path", "arrays"],
    "Step": ["skill", "args"],
    "Policy": ["domain", "objects", "steps"],
}
# What passes between an adapter and the tree.
INTERNAL = vars(Adapter).keys() - {"stopped"}


def signature(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    yield f"{name} requires ({', '.join(each.name for each in parameters if each.default is each.empty)})"
    for position, each in enumerate(parameters):
        place = "by keyword" if each.kind is each.KEYWORD_ONLY else f"at {position}"
        default = f" = {each.default!r}" if isinstance(each.default, str | int | float | tuple | None) else ""
        yield f"{name} takes {each.name} {place}{default}"


def promises(name, thing):
    yield name
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from signature(name, thing)
    elif inspect.isclass(thing):
        given = thing.__name__ in ONLY or thing in typing.get_args(Event)  # users never make these
        if not given and not getattr(thing, "_is_protocol", False) and "__init__" in vars(thing):
            yield from signature(name, thing)
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        hidden = INTERNAL if Adapter in thing.__mro__ else ()
        for member in {*fields, *(key for base in thing.__mro__ if "bt_exec" in base.__module__ for key in vars(base))}:
            if not member.startswith("_") and member not in hidden and member in ONLY.get(thing.__name__, [member]):
                yield from promises(f"{name}.{member}", getattr(thing, member, None))


def interface():
    for module, names in PUBLIC.items():
        for name in names:
            yield from promises(f"{module}.{name}", getattr(importlib.import_module(module), name))
    for name, command in typer.main.get_command(build()).commands.items():
        yield f"bt-exec {name}"
        for parameter in command.params:
            for flag in parameter.opts + parameter.secondary_opts:
                if flag.startswith("-"):
                    yield f"bt-exec {name} {flag}{'' if parameter.is_flag else ' VALUE'}"


def test_no_promise_is_broken():
    pinned = set(PIN.read_text().splitlines())
    assert "bt_exec.Executor takes max_retries by keyword = 5" in pinned
    assert sorted(pinned - set(interface())) == []


if __name__ == "__main__":
    PIN.write_text("".join(f"{line}\n" for line in sorted({*PIN.read_text().splitlines(), *interface()})))
