"""A PDDL task whose skills are calls that block. Ticks go on meanwhile, and stopping a skill cancels its call."""

import threading
from pathlib import Path

from bt_exec import BlockingSkill, Executor, load_task


class Rover:
    """Stands in for a driver with a blocking interface."""

    def __init__(self):
        self.site, self.charge = "base", 40.0
        self.abort = threading.Event()

    def work(self, seconds):
        """Whether the time passed with no abort."""
        self.abort.clear()
        return not self.abort.wait(seconds)

    def drive(self, observation, origin, target):
        if not self.work(0.1):
            return False  # the attempt has failed
        self.site, self.charge = target, self.charge - 27  # it uses less than the domain allows for

    def photograph(self, observation, site):
        return self.work(0.05)

    def recharge(self, observation):
        if self.work(0.1):
            self.charge = 100.0


rover = Rover()
folder = Path(__file__).parent / "rover"
executor = Executor(
    load_task(folder / "problem.pddl", domain=folder / "domain.pddl"),
    observe=lambda: {"site": rover.site, "charge": rover.charge},
    predicates={
        "at": lambda observation, site: observation["site"] == site,
        "charge": lambda observation: observation["charge"],  # a number is bound like a predicate
    },
    assumed=["photographed"],
    skills={
        "drive": BlockingSkill(rover.drive, cancel=rover.abort.set),
        "photograph": BlockingSkill(rover.photograph, cancel=rover.abort.set),
        "recharge": BlockingSkill(rover.recharge, cancel=rover.abort.set),
    },
    settle=0.1,
)
result = executor.run(rate=100)
print(*result.steps, sep="\n")
print(f"{result.reason} (believed but not seen: {', '.join(result.unconfirmed)})")
