"""A scripted robot that logs every call, and the small tasks that the execution tests share."""

import tempfile
import threading
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import yaml
from py_trees.common import Status

from bt_exec import Atom, Executor, SkillFailed, load_task

TICK = 0.125  # seconds; exact in binary, so that waits can be compared exactly
PICK, PLACE = "pick(gear, bin)", "place(gear, jig)"


def yaml_task(domain, **task):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "domain.yaml").write_text(yaml.safe_dump({"name": "test", **domain}, sort_keys=False))
        Path(folder, "task.yaml").write_text(yaml.safe_dump({"domain": "domain.yaml", **task}))
        return load_task(Path(folder, "task.yaml"))


def pddl_task(domain, problem):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "domain.pddl").write_text(f"(define (domain test) {domain})")
        Path(folder, "problem.pddl").write_text(f"(define (problem test) (:domain test) {problem})")
        return load_task(Path(folder, "problem.pddl"), domain=Path(folder, "domain.pddl"))


def workshop(parts=("gear",), pick=(), place=()):
    """Move parts from the bin to the jig. `pick` and `place` add keys to those skills."""
    parameters = {"p": "part", "s": "station"}
    skills = {
        "pick": {
            "parameters": dict(parameters),
            "preconditions": ["at(p, s)", "reachable(s)", "not holding(_)"],
            "effects": ["holding(p)", "not at(p, s)"],
            **dict(pick),
        },
        "place": {
            "parameters": dict(parameters),
            "preconditions": ["holding(p)", "reachable(s)"],
            "effects": ["at(p, s)", "not holding(p)"],
            **dict(place),
        },
    }
    predicates = {"at": ["part", "station"], "holding": ["part"], "reachable": ["station"]}
    return yaml_task(
        {"types": ["part", "station"], "predicates": predicates, "skills": skills},
        objects={"part": list(parts), "station": ["bin", "jig"]},
        init=[*(f"at({part}, bin)" for part in parts), "reachable(bin)", "reachable(jig)"],
        goal=[f"at({part}, jig)" for part in parts],
    )


@cache
def two_parts():
    return workshop(("gear", "cog"))


TWO_PARTS = [PICK, PLACE, "pick(cog, bin)", "place(cog, jig)"]


class Robot:
    """Each skill takes three control steps. `script[step]` lists how its next attempts go, before all go well."""

    def __init__(self, task, script=()):
        self.task = task
        self.state = task.init
        self.script = {step: list(fates) for step, fates in dict(script).items()}
        self.ticks = 0
        self.log = []  # (tick, call, what)
        self.hidden = set()
        self.events = []
        self.hook = lambda call, what: None
        self.moving_until = -1

    @property
    def moving(self):
        return self.ticks <= self.moving_until

    def executor(self, **settings):
        domain = self.task.domain
        bound = [name for name in domain.predicates if name not in {*settings.get("assumed", ()), *domain.derived}]
        defaults = {
            "observe": self.observe,
            "predicates": {name: self.predicate(name) for name in bound},
            "skills": {name: Scripted(self, name) for name in domain.skills},
            "clock": lambda: self.ticks * TICK,
            "settle": 0,
        }
        executor = Executor(self.task, **defaults | settings)
        executor.listen(self.events.append)
        return executor

    def note(self, call, what=""):
        self.log.append((self.ticks, call, what))
        self.hook(call, what)

    def observe(self):
        self.ticks += 1
        assert self.ticks < 100_000, "the run does not end"
        self.note("observe")
        return self.state

    def predicate(self, name):
        def answer(state, *objects):
            atom = Atom(name, objects)
            self.note("ask", str(atom))
            return None if str(atom) in self.hidden else atom in state

        return answer

    def change(self, *literals):
        atoms = set(self.state)
        for text in literals:
            (atoms.discard if text.startswith("not ") else atoms.add)(self.task.atom(text.removeprefix("not ")))
        self.state = type(self.state)(atoms, self.state.numbers)

    def on(self, call, what, action):
        """Do something, once, when that call is next made."""
        earlier, pending = self.hook, [action]

        def hook(*made):
            earlier(*made)
            if made[0] == call and what in (None, made[1]) and pending:
                pending.pop()()

        self.hook = hook

    def calls(self, *kinds):
        return [(call, what) for _, call, what in self.log if call in kinds]

    def when(self, call, what):
        return [tick for tick, *made in self.log if made == [call, what]]

    def heard(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def tick_until(self, tick, call, what):
        seen = len(self.when(call, what))
        while len(self.when(call, what)) == seen:
            assert tick() in (Status.RUNNING, None)

    def assert_paired(self):
        """Each start has exactly one stop before the next, with no control step outside the two."""
        running = None
        for call, what in self.calls("start", "step", "done", "stop"):
            assert running == (None if call == "start" else what), self.calls("start", "stop")
            running = None if call == "stop" else what
        assert running is None


class Scripted:
    """Its fates are "fail" (gives up), "miss" (terminates with no effect) and "hang" (never terminates)."""

    def __init__(self, robot, name):
        self.robot = robot
        self.skill = name

    def start(self, observation, *objects):
        self.name = str(Atom(self.skill, objects))
        fates = self.robot.script.get(self.name)
        self.fate = fates.pop(0) if fates else "work"
        self.steps = 0
        self.robot.note("start", self.name)

    def step(self, observation):
        robot = self.robot
        self.steps += 1
        if self.steps == 3 and self.fate == "work" and self.skill in robot.task.domain.skills:
            robot.state = robot.task.step(self.name).outcome(robot.task.facts(robot.state)).apply(robot.state)
        robot.note("step", self.name)
        if self.steps == 2 and self.fate == "fail":
            raise SkillFailed("it slipped")

    def done(self, observation):
        self.robot.note("done", self.name)
        return self.steps >= 3 and self.fate != "hang"

    def stop(self):
        self.robot.note("stop", self.name)


class Gradual(Scripted):
    """It goes on moving for `braking` ticks after each stop."""

    def __init__(self, robot, name, braking=3):
        super().__init__(robot, name)
        self.braking = braking

    def stop(self):
        self.robot.moving_until = self.robot.ticks + self.braking
        super().stop()

    def stopped(self, observation):
        self.robot.note("stopped", self.name)
        return not self.robot.moving


def gradual(robot, braking=3):
    return {name: Gradual(robot, name, braking) for name in robot.task.domain.skills}


def elsewhere(function):
    thread = threading.Thread(target=function)
    thread.start()
    thread.join()


def raiser(error):
    def throw(*arguments):
        raise error

    return throw


class Broken(Exception):
    pass


def tick_to_the_end(robot, executor, pause=0):
    while executor.result is None:
        with suppress(Broken, KeyboardInterrupt, SkillFailed):
            robot.note("between ticks")
        with suppress(Broken, KeyboardInterrupt, SkillFailed):
            if executor.result is None:
                executor.root.tick_once()
        time.sleep(pause)
