"""The one way to run many pieces of work: cells, starts, bootstrap samples and scans.

`work` is a function or a partial that can be pickled, as can its items and values. `client` is
None for this machine's cores, of which `workers` at most work at once; or the address of a Dask
scheduler; or a Dask client; or what `connected` gives. Work that calls these functions in its turn
gets only its own part of the cores. Work that starts threads should start `cores()` of them.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from contextlib import closing, contextmanager
from itertools import islice
from queue import SimpleQueue
from typing import Any, TypeVar

from membranefit._base.errors import InputError, MembraneFitError

from .tasks import Executor, Outcome, Task, Work, cores

__all__ = ["Client", "as_finished", "connected", "cores", "run_all"]

Client = Any
_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


def run_all(
    work: Callable[[_Item], _Value],
    items: Iterable[_Item],
    *,
    client: Client = None,
    workers: int | None = None,
) -> list[_Value]:
    """The work's value for each item, in order. The first exception stops the rest."""
    values = dict(as_finished(work, list(items), client=client, workers=workers))
    return [values[index] for index in range(len(values))]


def as_finished(
    work: Callable[[_Item], _Value],
    items: Iterable[_Item],
    *,
    client: Client = None,
    workers: int | None = None,
    if_lost: Callable[[str], _Value] | None = None,
) -> Generator[tuple[int, _Value], None, None]:
    """Yield each item's index and value as it finishes, taking only a few items ahead.

    Where an item's process dies, `if_lost` makes its value from the reason; without it that is an
    error. Close the generator to stop early.
    """
    size = len(items) if isinstance(items, Sized) else None
    with connected(client, workers, size=size) as executor:
        shared, finished = Work(work), SimpleQueue[Outcome]()
        tasks = (Task(shared, index, item, finished) for index, item in enumerate(items))
        pending = 0
        executor.expect(shared)
        try:
            while True:
                for task in islice(tasks, max(0, executor.window() - pending)):
                    pending += 1
                    executor.submit(task)
                if not pending:
                    return
                outcome = executor.wait(finished)
                pending -= 1
                yield outcome.number, _value(outcome, if_lost)
        finally:
            if pending:
                executor.abandon()


@contextmanager
def connected(
    client: Client = None,
    workers: int | None = None,
    *,
    size: int | None = None,
    apart: bool = False,
) -> Iterator[Executor]:
    """A client that keeps its processes or its connection over many calls, one after another.

    `size` is the most items that a call will have. With `apart`, no item runs in the caller's
    process if there are two cores to use, so a crash costs one item and no value is kept waiting.
    """
    if isinstance(client, Executor):
        yield client
        return
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers must be a whole number, at least 1, not {workers!r}.")
    executor: Executor
    if client is None:
        from .local import Local

        executor = Local(min(cores(), workers or cores()), size, apart)
    else:
        from .cluster import Cluster

        executor = Cluster(client)
    with closing(executor):
        yield executor


def _value(outcome: Outcome, if_lost: Callable[[str], Any] | None) -> Any:
    if outcome.error:
        raise outcome.error
    if outcome.lost is None:
        return outcome.value
    if if_lost is None:
        raise MembraneFitError(outcome.lost)
    return if_lost(outcome.lost)
