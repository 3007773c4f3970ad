"""One goal, from when it is sent until its server says that it has ended, or is lost."""

from __future__ import annotations

import logging
import threading
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bt_exec.adapters.replies import Says, read_reply
from bt_exec.drivers.ros.action import AGAIN, Action
from bt_exec.drivers.ros.graph import ros

_UNKNOWN, _SUCCEEDED = 0, 4  # of action_msgs/GoalStatus
_ENDED = {5: "was cancelled", 6: "was aborted"}
_REFUSED = 1  # of action_msgs/CancelGoal
_GRACE = 1.0  # seconds for a result that is on its way when its server seems lost


@dataclass(frozen=True)
class Ending:
    failure: str | None  # None for success
    by_result: bool  # whether the server took the goal and said how it went


class Goal:
    """Sent at once. No method blocks, and any thread may call them."""

    def __init__(self, action: Action, message: Any, patience: float) -> None:
        self._action, self._grace = action, min(_GRACE, patience / 2)
        self._lock = threading.RLock()
        self._id = ros("unique_identifier_msgs.msg").UUID(uuid=list(uuid.uuid4().bytes))
        self._servers = action.servers()
        self._ending: Ending | None = None
        self._result: Any = None  # the future of it, once the goal is accepted
        self._inquiries: list[Any] = []  # the same, from servers that came later
        self._cancel: Any = None  # the future of the last request
        self._refused = False
        self._doubt: tuple[float, str] | None = None  # since when its server seems lost, and why
        self.sent = self._looked = time.monotonic()
        self._answer = action.send(self._id, message)
        # No tick may come to notice that it has been accepted after all, as when a parent has preempted the tree.
        self._answer.add_done_callback(lambda _: self.ending())

    @property
    def answered(self) -> bool:
        return self._answer.done()

    def cancel(self) -> None:
        """Ask now, again on acceptance, and again for as long as the server refuses."""
        with self._lock:
            if self.ending() is not None:
                return
            if self._action.node.context.ok():
                self._cancel = self._action.cancel(self._id)
            else:
                _warn(f"ROS was shut down before the goal of {self._action.name} could be cancelled: it may still run")

    def ending(self) -> Ending | None:
        """None while it may be running."""
        with self._lock:
            if self._ending is None:
                self._ending = self._read() or self._pursue()
            return self._ending

    def _read(self) -> Ending | None:
        name = self._action.name
        if self.answered and not self._answer.result().accepted:
            return Ending(f"{name} rejected the goal", by_result=False)
        for future in (self._result, *self._inquiries):
            if future is not None and future.done():
                if (reply := future.result()).status != _UNKNOWN:
                    return Ending(failure_of(name, reply), by_result=True)
                self._suspect(f"the server of {name} no longer knows the goal, as after a restart")
        return None

    def _pursue(self) -> Ending | None:
        action, now = self._action, time.monotonic()
        if not action.node.context.ok():
            return None
        if self.answered and self._result is None:
            self._result = action.result(self._id)
            if self._cancel is not None:  # The first request may have overtaken the goal.
                self._cancel = action.cancel(self._id)
        if now - self._looked >= AGAIN:
            self._looked = now
            self._look_for_server()
            self._insist()
        if self._doubt is not None and now - self._doubt[0] >= self._grace:
            action.abandon(self._id)
            return Ending(self._doubt[1], by_result=False)
        return None

    def _look_for_server(self) -> None:
        """Silence proves nothing, since a server with one thread answers no request while it works."""
        servers = self._action.servers()
        if not servers & self._servers:
            self._suspect(f"the server of {self._action.name} has gone, and gave no result")
        elif servers - self._servers:
            self._inquiries.append(self._action.result(self._id))

    def _suspect(self, why: str) -> None:
        if self._doubt is None:
            self._doubt = (time.monotonic(), why)
            if self._action.node.context.ok():  # The newcomer may be a second server, beside one that works on.
                self._cancel = self._action.cancel(self._id)

    def _insist(self) -> None:
        if self._cancel is None or not self._cancel.done() or (reply := self._cancel.result()).goals_canceling:
            return
        if self.answered and reply.return_code <= _REFUSED and not self._refused:
            self._refused = True
            _warn(f"{self._action.name} has not agreed to cancel its goal, so its end is awaited")
        self._cancel = self._action.cancel(self._id)


def failure_of(name: str, reply: Any) -> str | None:
    """What went wrong, by the status and the result's own fields. None if nothing did."""
    if reply.status == _SUCCEEDED:
        says, words = read_reply(reply)
        if says is not Says.FAILURE:
            return None
        failure = f"the goal of {name} ended, but {words}"
    else:
        failure = f"the goal of {name} {_ENDED.get(reply.status, f'ended with the status {reply.status}')}"
    details = ", ".join(each for each in _details(reply.result) if each not in failure)
    return f"{failure}: {details}" if details else failure


def _details(message: Any, prefix: str = "") -> Iterator[str]:
    """Its texts and its error codes, whatever the action calls them."""
    for field in message.get_fields_and_field_types():
        value, name = getattr(message, field), prefix + field
        if isinstance(value, str) and value:
            yield value
        elif "error" in name and type(value) is int and value:
            yield f"{name}={value}"
        elif ("error" in name or "status" in name) and hasattr(value, "get_fields_and_field_types"):
            yield from _details(value, f"{name}.")


def _warn(words: str) -> None:
    logging.getLogger("bt_exec").warning(words)
