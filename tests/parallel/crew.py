"""Scripted robots that work at once, and small tasks for them."""

from functools import cache, partial
from pathlib import Path

from bt_exec import Atom, PerAttempt, SkillFailed, load_task
from bt_exec.runtime.events import AttemptEnded, AttemptStarted
from tests.bench import TICK, Robot, pddl_task

CELL = Path(__file__).parents[2] / "examples" / "cell"
LEFT = [f"{skill}(left, gear)" for skill in ("pick", "line_up", "press", "pack")]
RIGHT = [f"{skill}(right, cog)" for skill in ("pick", "line_up", "press", "pack")]

KILN = """
(:types kiln pot) (:predicates (cold ?k - kiln) (hot ?k - kiln) (free) (fired ?p - pot))
(:durative-action heat :parameters (?k - kiln) :duration (= ?duration 5) :condition (at start (cold ?k))
  :effect (and (at start (not (cold ?k))) (at start (hot ?k)) (at end (not (hot ?k)))))
(:durative-action fire :parameters (?p - pot ?k - kiln) :duration (= ?duration 2)
  :condition (and (at start (free)) (over all (hot ?k)))
  :effect (and (at start (not (free))) (at end (free)) (at end (fired ?p))))
"""
POTS = """
(:objects k j - kiln a b c d - pot) (:init (free) (cold k) (cold j))
(:goal (and (fired a) (fired b) (fired c) (fired d)))
"""
FIRING = [
    "0.000: (heat k) [5]",
    "0.001: (fire a k) [2]",
    "2.002: (fire b k) [2]",
    "3.100: (heat j) [5]",
    "4.003: (fire c j) [2]",
    "6.004: (fire d j) [2]",
]


@cache
def cell():
    return load_task(CELL / "task.yaml").with_goal(["packed(gear)", "packed(cog)"])


@cache
def kilns():
    return pddl_task(KILN, POTS)


class Crew(Robot):
    """`script[step]` lists fates as for `Scripted`. `ticks_of(step)` is how long an attempt takes."""

    def __init__(self, task, script=(), braking=0):
        super().__init__(task, script)
        self.braking = braking
        self.attempts = []
        self.ticks_of = lambda step: 4

    def executor(self, **settings):
        skills = {name: PerAttempt(partial(Worker, self, name)) for name in self.task.domain.skills}
        return super().executor(**{"skills": skills, "parallel": True} | settings)

    def blind(self, **settings):
        """Nothing is sensed, and each attempt takes the step's duration."""
        self.ticks_of = lambda step: round(self.task.step(step).span.shortest(self.task.facts().number) / TICK)
        return self.executor(assumed=list(self.task.domain.predicates), **settings)

    @property
    def in_motion(self):
        return [each for each in self.attempts if each.moving]

    def spans(self, step):
        """The times at which each attempt at a step started and ended."""
        times = [e.time for e in self.events if isinstance(e, AttemptStarted | AttemptEnded) and str(e.step) == step]
        return list(zip(times[::2], times[1::2], strict=True))

    def endings(self, step):
        return [event.why for event in self.heard(AttemptEnded) if str(event.step) == step]

    def overlapped(self, first, second):
        return any(a < d and c < b for a, b in self.spans(first) for c, d in self.spans(second))

    def assert_paired(self):
        assert [each.stops for each in self.attempts] == [1] * len(self.attempts)


class Worker:
    def __init__(self, crew, skill):
        self.crew, self.skill = crew, skill

    @property
    def moving(self):
        return not self.stops or self.crew.ticks <= self.at_rest

    def start(self, observation, *objects):
        crew, self.name = self.crew, str(Atom(self.skill, objects))
        fates = crew.script.get(self.name)
        self.fate, self.left = fates.pop(0) if fates else "work", crew.ticks_of(self.name)
        self.stops, self.beside = 0, [each.name for each in crew.in_motion]
        crew.attempts.append(self)
        crew.note("start", self.name)

    def step(self, observation):
        assert not self.stops
        crew = self.crew
        self.left -= 1
        if not self.left and self.fate == "work":
            crew.state = crew.task.step(self.name).outcome(crew.task.facts(crew.state)).apply(crew.state)
        crew.note("step", self.name)
        if not self.left and self.fate == "fail":
            raise SkillFailed("it slipped")

    def done(self, observation):
        self.crew.note("done", self.name)
        return self.left <= 0 and self.fate != "hang"

    def stop(self):
        self.stops += 1
        self.at_rest = self.crew.ticks + self.crew.braking
        self.crew.note("stop", self.name)

    def stopped(self, observation):
        return not self.moving
