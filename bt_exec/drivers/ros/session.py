"""A node of our own, for a program that has no other use for ROS."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from bt_exec.drivers.devices import DeviceError
from bt_exec.drivers.ros.graph import ros


@contextmanager
def spun_node(name: str, sim_time: bool = False) -> Iterator[Any]:
    """It has a context of its own, and no signal handlers: rclpy's would shut ROS down before a halt could be sent."""
    context, executors, parameter = ros("rclpy.context").Context(), ros("rclpy.executors"), ros("rclpy.parameter")
    with ExitStack() as stack:
        try:
            context.init(args=[])
            stack.callback(context.try_shutdown)
            node = ros("rclpy.node").Node(
                f"bt_exec_{name}_{uuid.uuid4().hex[:8]}",
                context=context,
                start_parameter_services=False,
                parameter_overrides=[parameter.Parameter("use_sim_time", value=sim_time)],
            )
        except RuntimeError as error:
            raise DeviceError(f"ROS 2 could not be started: {error}") from None
        stack.callback(node.destroy_node)
        executor, over = executors.SingleThreadedExecutor(context=context), threading.Event()
        stack.callback(executor.shutdown)
        executor.add_node(node)

        def spin() -> None:
            while not over.is_set():
                executor.spin_once()

        thread = threading.Thread(target=spin, name=f"bt-exec ROS {name}", daemon=True)
        thread.start()
        stack.callback(thread.join)
        # A wake alone may only make `spin_once` wait again.
        stack.callback(executor.create_task, over.set)
        yield node
