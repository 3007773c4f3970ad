"""Inside your own py_trees tree, under a guard that takes over while a person is near.

The guard stops the running skill, and the task carries on afterwards with the same plan. It acts only as often as
the tree is ticked, so it is not an emergency stop. The symbolic world stands in for a robot.
"""

from pathlib import Path

import py_trees
from py_trees.common import Status

from bt_exec import Executor, load_task
from bt_exec.sims import Setup, open_world


class WaitForPerson(py_trees.behaviour.Behaviour):
    def update(self):
        if 10 <= tree.count < 13:  # read your safety scanner here
            print("a person is near: waiting")
            return Status.RUNNING
        return Status.FAILURE


task = load_task(Path(__file__).parent / "lab" / "task.yaml")
executor = Executor(task, **open_world(task, seed=0, setup=Setup()).bindings())

top = py_trees.composites.Selector("lab", memory=False, children=[WaitForPerson("guard"), executor.root])
tree = py_trees.trees.BehaviourTree(top)
try:
    while top.status not in (Status.SUCCESS, Status.FAILURE):
        tree.tick()
finally:
    tree.shutdown()  # stops the skill, should one of your own nodes raise

print(*executor.result.steps, sep="\n")
print(f"{executor.result.reason} (retries: {executor.result.retries})")
