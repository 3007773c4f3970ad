"""Long searches, cut into slices so that no tick waits for one.

A search says what it does with `spend`, and stands still there between ticks, on a thread that only runs while the
ticking one waits. Work is counted and not timed, so that a seed gives one episode on any machine.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator
from concurrent.futures import Future
from typing import Any, Generic, TypeVar

Answer = TypeVar("Answer")

SLICE = 10.0  # milliseconds of work in a tick
_PATIENCE = 2.0  # seconds of waiting for a thought, after which slow ticks give it more than a slice
_SHARE, _SLOWEST = 0.3, 0.3  # of the time between ticks, up to so many seconds


def spend(milliseconds: float) -> None:
    """Call it before work that takes about so long on a laptop. Outside a thought, it does nothing."""
    if isinstance(thought := threading.current_thread(), _Thought):
        thought.spend(milliseconds)


class lazy(Generic[Answer]):
    """`cached_property`, for what may `spend`. In Python 3.11 that holds a lock, which a paused thought would keep."""

    def __init__(self, compute: Callable[[Any], Answer]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Answer:
        if instance is None:
            return self  # type: ignore[return-value]
        answer = vars(instance)[self._compute.__name__] = self._compute(instance)
        return answer


class Thinker:
    """All that it thinks of in one tick shares a slice."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.left, self._clock = SLICE, clock
        self._tick: float | None = None  # the time of the one that `left` is of

    def think(self, work: Callable[[], Answer], pause: Callable[[], None]) -> Generator[None, None, Answer]:
        """It calls `pause` and yields after each slice but the last. Closing it ends the work."""
        thought, began = _Thought(self, work), self._clock()
        self.left, self._tick = self.left if began == self._tick else SLICE, began
        try:
            thought.start()
            while thought.paused.acquire() and not thought.answer.done():
                pause()
                before = self._clock()
                yield
                self._tick = now = self._clock()
                spare = _SHARE * min(now - before, _SLOWEST) * 1000 if now - began > _PATIENCE else 0.0
                self.left = max(SLICE, spare)
                thought.resumed.release()
            answer: Answer = thought.answer.result()
            return answer
        finally:
            thought.dropped = True
            thought.resumed.release()


class _Thought(threading.Thread):
    def __init__(self, thinker: Thinker, work: Callable[[], Any]) -> None:
        super().__init__(name="bt-exec thought", daemon=True)
        self.paused, self.resumed = threading.Semaphore(0), threading.Semaphore(0)
        self.answer, self.dropped = Future[Any](), False
        self._thinker, self._work = thinker, work

    def run(self) -> None:
        try:
            self.answer.set_result(self._work())
        except BaseException as error:
            self.answer.set_exception(error)
        self.paused.release()

    def spend(self, milliseconds: float) -> None:
        if self._thinker.left < min(milliseconds, SLICE) and not self.dropped:
            self.paused.release()
            self.resumed.acquire()
        if self.dropped:
            raise GeneratorExit
        self._thinker.left -= milliseconds
