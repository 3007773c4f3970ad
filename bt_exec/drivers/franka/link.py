"""What the threads of one connection share: its first fault, which is final, and the newest readings."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

from bt_exec.drivers.devices import STALE, DeviceError

_SILENCE = 1.5  # seconds; libfranka gives up after one, and its words are better than ours
_ADVICE = {
    "RealtimeException": "use a real-time kernel, or pass realtime=False (in a cell file, realtime: false)",
    "IncompatibleVersionException": "install the franky-control that is built for this robot's system version",
    "NetworkException": "check the cable and the address, and that FCI is active in Desk and has no other client",
}


class Link:
    """Every call that may wait on the network is made on one of its threads."""

    def __init__(self, address: str) -> None:
        self.name = f"the Franka at {address}"
        self.fault: str | None = None
        self._readings: dict[str, tuple[Any, float]] = {}
        self._changed = threading.Condition()
        self._ends: list[threading.Event] = []  # one for each thread

    def spawn(self, work: Callable[[], None]) -> None:
        """Run something that returns once there is a fault. Whatever it raises is one."""

        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self.fail(words_of(error))
            ended.set()

        self._ends.append(ended := threading.Event())
        threading.Thread(target=guarded, name="bt-exec franka", daemon=True).start()

    def fail(self, words: str) -> None:
        with self._changed:
            self.fault = self.fault or f"{self.name}: {words}"
            self._changed.notify_all()

    def check(self) -> None:
        if self.fault:
            raise DeviceError(self.fault)

    def publish(self, part: str, reading: Any) -> None:
        with self._changed:
            self._readings[part] = reading, time.monotonic()
            self._changed.notify_all()

    def newest(self, part: str, patience: float = _SILENCE) -> Any:
        """It waits only in place of giving an old reading, until there is a new one or the link is known to be lost."""

        def fresh() -> bool:
            return part in self._readings and time.monotonic() - self._readings[part][1] < STALE

        with self._changed:
            if not self._changed.wait_for(lambda: self.fault or fresh(), patience):
                self.fail(f"nothing has come from its {part} for {patience:g} s; {_ADVICE['NetworkException']}")
            self.check()
            return self._readings[part][0]

    def end(self, patience: float) -> None:
        """Let go of the robot. Ctrl-C waits for that, since Python would abort if it ended with a thread in franky."""
        deadline, interrupt = time.monotonic() + patience, None
        while True:
            try:
                self.fail("it has been disconnected")
                for ended in self._ends:
                    ended.wait(max(0.0, deadline - time.monotonic()))
                break
            except KeyboardInterrupt as error:
                interrupt = error
        if interrupt is not None:
            raise interrupt


def words_of(error: Exception) -> str:
    """The robot's own, on one line, and what to do about them."""
    words, advice = " ".join(str(error).split()) or type(error).__name__, _ADVICE.get(type(error).__name__)
    return f"{words.rstrip('.')}; {advice}" if advice else words
