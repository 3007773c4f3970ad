"""Two arms share a fixture. The left one drops a part and goes back for it, while the right one keeps working."""

from pathlib import Path

from bt_exec import Executor, PerAttempt, load_task
from bt_exec.nodes.events import AttemptEnded, AttemptStarted

where = dict.fromkeys(["gear", "cog", "hub", "cap"], "bin")
butterfingers = {"left"}
seconds = 0.0


def observe():
    global seconds
    seconds += 0.25  # a simulated clock, so that the example need not wait
    return dict(where)


class Motion:
    """A skill that takes two seconds. Each attempt gets its own, so both arms can run the same skill at once."""

    def start(self, observation, arm, part):
        self.arm, self.part, self.steps_left = arm, part, 8

    def step(self, observation):
        self.steps_left -= 1
        if self.steps_left == 0:
            self.arrive()

    def arrive(self):
        pass

    def done(self, observation):
        return self.steps_left == 0

    def stop(self):
        pass  # halt self.arm, and no other


class Pick(Motion):
    def arrive(self):
        where[self.part] = self.arm


class LineUp(Motion):
    def step(self, observation):
        super().step(observation)
        if self.steps_left == 4 and self.arm in butterfingers:
            butterfingers.remove(self.arm)
            where[self.part] = "bin"  # nobody tells the tree: it sees that `holding` has become false


class Pack(Motion):
    def arrive(self):
        where[self.part] = "box"


def tell(event):
    if isinstance(event, AttemptStarted | AttemptEnded) and event.why != "done":
        column = " " * 44 * (event.step.args[0] == "right")
        why = "" if event.why == "first" else f": {getattr(event, 'detail', event.why)}"
        print(f"{event.time:5.2f} s  {column}{event.step}{why}")


executor = Executor(
    load_task(Path(__file__).parent / "cell" / "task.yaml"),
    observe=observe,
    predicates={
        "in_bin": lambda observation, part: observation[part] == "bin",
        "holding": lambda observation, arm, part: observation[part] == arm,
        "packed": lambda observation, part: observation[part] == "box",
    },
    assumed=["lined_up", "pressed"],
    skills={
        "pick": PerAttempt(Pick),
        "line_up": PerAttempt(LineUp),
        "press": PerAttempt(Motion),
        "pack": PerAttempt(Pack),
    },
    clock=lambda: seconds,
    parallel=True,
)
executor.listen(tell)
result = executor.run()
print(f"{result.reason} (retries: {result.retries}, replans: {result.replans})")
