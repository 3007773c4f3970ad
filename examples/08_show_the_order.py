"""How a job is really done, shown and not written: wipe the table, then the cloth, and the candle last.

The domain allows any order. The three plan files in table/shown could as well be traces of runs that went well.
"""

from pathlib import Path

from bt_exec import Executor, load_task
from bt_exec.imitation import imitate
from bt_exec.planning import find_plan
from bt_exec.sims import Setup, open_world


def in_brief(steps):
    return ", ".join(dict.fromkeys(str(step) for step in steps if not str(step).startswith("fetch")))


table = Path(__file__).parent / "table"
task = load_task(table / "task.yaml")
print("By search:", in_brief(find_plan(task)))

policy = imitate(task, table / "shown")
world = open_world(task, seed=0, setup=Setup(fail_rate=0.1))
executor = Executor(task, **world.bindings(), planner=policy)
result = executor.run()
print("As shown: ", in_brief(result.steps))
print(f"{result.reason} (retries: {result.retries})")
