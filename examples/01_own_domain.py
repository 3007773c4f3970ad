"""Your own domain, on plain functions. The "robot" is a dictionary, and its first grasp slips."""

from pathlib import Path

from bt_exec import Executor, SkillFailed, load_task

where = {"blood": "tray", "saline": "tray"}
slippery = {"blood"}


def observe():
    return dict(where)  # any object will do: the predicates and skills are all that read it


def at(observation, vial, place):
    return observation[vial] == place  # or a probability, or None for "cannot see"


def holding(observation, vial):
    return observation[vial] == "hand"


class Motion:
    """A skill that takes ten control steps, and then calls `arrive` with its objects."""

    def __init__(self, arrive):
        self.arrive = arrive

    def start(self, observation, *objects):
        self.objects, self.steps_left = objects, 10

    def step(self, observation):
        self.steps_left -= 1
        if self.steps_left == 0:
            self.arrive(*self.objects)

    def done(self, observation):
        return self.steps_left == 0

    def stop(self):
        pass  # halt your arm here: it is called once for each start, however the attempt ends


def grasp(vial, place):
    if vial in slippery:
        slippery.remove(vial)
        raise SkillFailed("the vial slipped")
    where[vial] = "hand"


def scan(vial):
    print(f"beep: {vial}")


def put(vial, place):
    where[vial] = place


executor = Executor(
    load_task(Path(__file__).parent / "lab" / "task.yaml"),
    observe=observe,
    predicates={"at": at, "holding": holding},
    assumed=["scanned"],  # it has no sensor, so it follows the skills' effects
    skills={"grasp": Motion(grasp), "scan": Motion(scan), "put": Motion(put)},
    settle=0.1,
)
result = executor.run(rate=200)
print(*result.steps, sep="\n")
print(f"{result.reason} (retries: {result.retries})")
