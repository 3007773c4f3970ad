"""One arm that needs time to brake, behind each kind of skill. It notes what it really did."""

import threading
import time
from concurrent.futures import Future
from types import SimpleNamespace

from bt_exec import Atom, BlockingSkill, FutureSkill
from tests.bench import Robot, Scripted


class Machine(Robot):
    """Nothing is sensed, so only what the skills report can make the executor believe in the goal."""

    def __init__(self, task, script, braking):
        super().__init__(task, script)
        self.braking = braking
        self.motions = []  # those that have begun and not come to rest
        self.overlaps = 0
        self.each_tick = []

    def observe(self):
        for work in self.each_tick.copy():
            if next(work, None) is None:
                self.each_tick.remove(work)
        return super().observe()

    def begin(self, step):
        self.overlaps += bool(self.motions)
        self.motions.append(step)

    def fate(self, step):
        fates = self.script.get(step)
        return fates.pop(0) if fates else "work"

    def perform(self, step):
        step, facts = self.task.step(step), self.task.facts(self.state)
        assert step.condition.holds(facts), f"{step} was repeated, or followed work that did not happen"
        self.state = step.outcome(facts).apply(self.state)

    def brake(self):
        yield from [True] * self.braking
        self.motions.pop()


class Own(Scripted):
    def start(self, observation, *objects):
        self.robot.begin(str(Atom(self.skill, objects)))
        super().start(observation, *objects)

    def done(self, observation):
        return self.steps >= 3 and self.fate == "work"

    def stop(self):
        self.robot.each_tick.append(self.robot.brake())
        super().stop()

    def stopped(self, observation):
        self.robot.note("stopped", self.name)
        return not self.robot.motions


def by_future(machine, skill):
    halted = set()

    def work(step, future):
        fate, ticks = machine.fate(step), 0
        while future not in halted and (fate == "hang" or (ticks := ticks + 1) < 3):
            yield True
        if future not in halted and fate == "work":
            machine.perform(step)
            machine.motions.pop()
        else:
            yield from machine.brake()
        # As with many drivers, a motion that is cut short returns just as a whole one does.
        future.set_result(None if future in halted or fate == "work" else SimpleNamespace(status=6))

    def submit(observation, *objects):
        step, future = str(Atom(skill, objects)), Future()
        future.set_running_or_notify_cancel()
        machine.begin(step)
        machine.each_tick.append(work(step, future))
        return future

    return FutureSkill(submit, halted.add)


def by_blocking(machine, skill):
    halted = threading.Event()

    def call(observation, *objects):
        step = str(Atom(skill, objects))
        machine.begin(step)
        fate = machine.fate(step)
        if halted.wait(30 if fate == "hang" else 0.0002) or fate != "work":
            time.sleep(0.0003 * machine.braking)
            machine.motions.pop()
            return None if halted.is_set() else False
        machine.perform(step)
        machine.motions.pop()
        # A halt may come too late to prevent the work, and then only its status can tell that it was done.
        return SimpleNamespace(status=4)

    class Fresh(BlockingSkill):
        def start(self, observation, *objects):
            halted.clear()
            super().start(observation, *objects)

    return Fresh(call, halted.set)


KINDS = {"own": Own, "future": by_future, "blocking": by_blocking}
