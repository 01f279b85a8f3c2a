"""What all executors have in common: a piece of work, its outcome, and its part of the cores."""

import os
import pickle
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property
from queue import SimpleQueue
from typing import Any, NamedTuple

from membranefit._base.errors import MembraneFitError

_allowed: ContextVar[int | None] = ContextVar("cores", default=None)


def cores() -> int:
    """How many the caller may keep busy: all of this process's, or in a task its part."""
    if allowed := _allowed.get():
        return allowed
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pack(value: Any) -> bytes:
    """Unlike plain pickle, this takes functions of a script or a notebook too."""
    import cloudpickle

    return bytes(cloudpickle.dumps(value))


class Work:
    """A function, pickled once for all its items."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    @cached_property
    def packed(self) -> bytes:
        return pack(self.function)


class Outcome(NamedTuple):
    """A value, or what was raised, or why the item's process gave neither."""

    number: int
    value: Any = None
    error: BaseException | None = None
    lost: str | None = None


class Task(NamedTuple):
    work: Work
    number: int
    item: Any
    finished: SimpleQueue[Outcome]

    def run_here(self, allotted: int) -> Outcome:
        return Outcome(self.number, _within(allotted, self.work.function, self.item))

    def outcome(self, reply: bytes) -> Outcome:
        """From what `run_packed` gave."""
        return Outcome(self.number, *pickle.loads(reply))


def run_packed(work: bytes, item: bytes, allotted: int) -> bytes:
    """Run a task in a worker."""
    try:
        return pack((_within(allotted, pickle.loads(work), pickle.loads(item)), None))
    except Exception as error:
        if not isinstance(error, MembraneFitError):
            error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return pack((None, error))


def _within(allotted: int, function: Callable[[Any], Any], item: Any) -> Any:
    token = _allowed.set(allotted)
    try:
        return function(item)
    finally:
        _allowed.reset(token)


class Executor(ABC):
    is_local: bool  # whether its work sees the caller's files

    @abstractmethod
    def window(self) -> int:
        """How many tasks to have under way, so that no worker waits."""

    def expect(self, work: Work) -> None:  # noqa: B027
        """Tasks of this work will come, though their items may take a while to make."""

    @abstractmethod
    def submit(self, task: Task) -> None: ...

    @abstractmethod
    def wait(self, finished: SimpleQueue[Outcome]) -> Outcome:
        """The outcome of any one task."""

    @abstractmethod
    def abandon(self) -> None:
        """Give up the tasks that are under way."""

    @abstractmethod
    def close(self) -> None: ...
