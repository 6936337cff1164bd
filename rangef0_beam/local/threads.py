"""Threads that share a list of tasks, while the calling thread stays free to heed Ctrl-C."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 1.0


class _Stopped(Exception):
    """Ends a thread whose job has failed elsewhere, or was interrupted."""


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return usable or 1


class Threads:
    """Arrow and the kernels release the GIL, so threads are enough to keep every core busy."""

    def __init__(self, count: int, while_waiting: Callable[[], None] = lambda: None) -> None:
        self.count, self._while_waiting = count, while_waiting
        self._stop = threading.Event()

    def share(self, tasks: Iterable[T], worker: Callable[[Iterator[T]], R]) -> list[R]:
        """Each thread runs `worker`, which takes tasks in order as it comes free.

        If any fail, the error is that of the earliest task among them.
        """
        self._stop.clear()  # After an earlier failure, every task would be dropped without a word.
        waiting = deque(enumerate(tasks))
        results: list[R] = []
        errors: dict[int, BaseException] = {}

        def run() -> None:
            number = 0

            def take() -> Iterator[T]:
                nonlocal number
                while True:
                    self.check()
                    try:
                        number, task = waiting.popleft()
                    except IndexError:
                        return
                    yield task

            try:
                with suppress(_Stopped):
                    results.append(worker(take()))
            except BaseException as error:
                errors[number] = error
                self._stop.set()

        count = min(self.count, len(waiting))
        self._wait_for([threading.Thread(target=run, daemon=True) for _ in range(count)])
        if errors:
            raise errors[min(errors)]
        return results

    def check(self) -> None:
        """A worker calls this between the steps of a long task."""
        if self._stop.is_set():
            raise _Stopped

    def _wait_for(self, threads: list[threading.Thread]) -> None:
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                while thread.is_alive():
                    thread.join(_POLL_SECONDS)
                    self._while_waiting()
        except BaseException:
            self._stop.set()
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(_GRACE_SECONDS / len(threads))
            raise
