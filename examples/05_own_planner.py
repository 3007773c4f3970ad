"""Your own planner: a function from a task and a state to steps. It could as well call another program.

Its plans are validated, so the careless first one here moves nothing. The symbolic world stands in for a robot.
"""

from pathlib import Path

from bt_exec import Executor, load_task
from bt_exec.nodes.events import PlanNotFound
from bt_exec.sims import Setup, open_world

careless = True


def one_vial_at_a_time(task, state):
    global careless
    steps = []
    for vial in sorted(task.objects_of("vial"), key=lambda vial: f"holding({vial})" not in state):
        if f"at({vial}, tray)" in state:
            steps.append(f"grasp({vial}, tray)")
        if f"at({vial}, rack)" not in state:
            steps += [f"put({vial}, rack)"] if careless else [f"scan({vial})", f"put({vial}, rack)"]
    careless = False
    return steps  # or None, if there is no plan


def report(event):
    if isinstance(event, PlanNotFound):
        print(event.reason)


task = load_task(Path(__file__).parent / "lab" / "task.yaml")
executor = Executor(task, **open_world(task, seed=0, setup=Setup()).bindings(), planner=one_vial_at_a_time)
executor.listen(report)
result = executor.run()
print(*result.steps, sep="\n")
print(f"{result.reason} (replans: {result.replans})")
