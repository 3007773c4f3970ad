"""A PDDL plan that drives a ROS 2 action. It needs rclpy and test_msgs, and brings a small server of its own."""

import threading
from pathlib import Path

import rclpy
from rclpy.action import ActionServer
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from test_msgs.action import Fibonacci as Drive  # stands in for the likes of NavigateToPose

from bt_exec import Executor, load_task
from bt_exec.drivers.ros import RosActionSkill

SITES = ["base", "ridge", "crater"]
rover = {"site": "base", "bogged": True}


def serve(goal):
    """The robot's side. It aborts its first goal."""
    if rover.pop("bogged", False):
        goal.abort()
    else:
        rover["site"] = SITES[goal.request.order]
        goal.succeed()
    return Drive.Result()


rclpy.init(signal_handler_options=SignalHandlerOptions.NO)  # or Ctrl-C would shut ROS down before a goal is cancelled
node, spinner = rclpy.create_node("survey"), SingleThreadedExecutor()
server = ActionServer(node, Drive, "~/drive", serve)
spinner.add_node(node)
over = rclpy.Future()
thread = threading.Thread(target=spinner.spin_until_future_complete, args=[over])
thread.start()

folder = Path(__file__).parent / "patrol"
drive = RosActionSkill(node, Drive, "~/drive", lambda observation, _, target: Drive.Goal(order=SITES.index(target)))
executor = Executor(
    load_task(folder / "problem.pddl", domain=folder / "domain.pddl"),
    observe=lambda: rover["site"],
    predicates={"at": lambda observation, site: observation == site},
    assumed=["visited"],
    skills={"drive": drive},
    settle=0.1,
)
try:
    result = executor.run(rate=50)
finally:
    over.set_result(None)
    thread.join()
    rclpy.shutdown()
print(*result.steps, sep="\n")
print(f"{result.reason} (retries: {result.retries})")
