"""A Dask cluster. Work and values travel over its connections, so no disk need be shared."""

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any

from membranefit._base.errors import InputError, MembraneFitError

from .tasks import Executor, Outcome, Task, pack, run_packed

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5
_SILENT_SECONDS = 300  # as long as Dask waits for a silent worker


class Cluster(Executor):
    """Each task takes one core. Dask runs it again elsewhere if its worker dies."""

    is_local = False

    def __init__(self, client: Any) -> None:
        self._own = isinstance(client, str)
        if not self._own and not all(hasattr(client, name) for name in ("submit", "nthreads")):
            raise InputError(
                'client must be None, a Dask client, or an address such as "tcp://127.0.0.1:8786", '
                f"not {client!r}."
            )
        self._client = _connect(client) if self._own else client
        self._tasks: dict[Any, Task] = {}  # by their futures
        self._done = SimpleQueue[Any]()
        self._threads, self._counted = 0, -float("inf")

    def window(self) -> int:
        """Workers come and go, and a cluster that adapts grows only if tasks are waiting."""
        self._keep_in_touch()
        return 3 * self._threads + 32

    def submit(self, task: Task) -> None:
        work, item = task.work.packed, pack(task.item)
        with self._calling_dask(), warnings.catch_warnings():
            # Scattered data, which this warning advises, die with their worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(run_packed, work, item, 1, pure=False)
            self._tasks[future] = task
            future.add_done_callback(self._done.put)

    def wait(self, finished: SimpleQueue[Outcome]) -> Outcome:
        while True:
            try:
                future = self._done.get(timeout=1)
            except Empty:
                self._keep_in_touch()
                continue
            if future in self._tasks:
                outcome = self._outcome(future)
                del self._tasks[future]
                future.release()
                return outcome

    def abandon(self) -> None:
        """Dask cannot stop a task that has begun, but drops the rest."""
        for future in self._tasks:
            future.release()
        self._tasks.clear()

    def close(self) -> None:
        """Without its scheduler, a client may fail to close. The work's outcome stands anyway."""
        if self._own:
            wait([_in_background(self._client.close)], timeout=_CONNECT_SECONDS)

    def _outcome(self, future: Any) -> Outcome:
        from distributed import KilledWorker

        task = self._tasks[future]
        with self._calling_dask():
            answer = _in_background(future.result)
            while not wait([answer], timeout=1).done:
                self._keep_in_touch()
            try:
                reply = answer.result()
            except KilledWorker:
                return Outcome(task.number, lost="Each worker that took this work died during it.")
        return task.outcome(reply)

    @contextmanager
    def _calling_dask(self) -> Iterator[None]:
        """Any call can find the connection broken before the client's status says so."""
        self._check_connection()
        try:
            yield
        except MembraneFitError:
            raise
        except Exception as error:
            self._check_connection()
            raise MembraneFitError(
                f"The cluster could not run the work: {str(error).strip() or repr(error)}\n"
                "Its scheduler and workers must be running, with the same membranefit as here."
            ) from error

    def _keep_in_touch(self) -> None:
        """Count the threads now and then. Only silence shows a scheduler that has frozen."""
        self._check_connection()
        if time.monotonic() - self._counted <= _RECOUNT_SECONDS:
            return
        with self._calling_dask():
            answer = _in_background(self._client.nthreads)
            for _ in range(_SILENT_SECONDS):  # no clock, which may run on while a laptop sleeps
                if wait([answer], timeout=1).done:
                    self._threads, self._counted = sum(answer.result().values()), time.monotonic()
                    return
                self._check_connection()
        raise MembraneFitError(f"The Dask scheduler has not answered in {_SILENT_SECONDS} seconds.")

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise MembraneFitError("The connection to the Dask scheduler is lost or closed.")


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """Dask may never return from a call during which it loses its scheduler."""
    answer = Future[Any]()

    def put() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=put, daemon=True).start()
    return answer


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install it with: pip install distributed"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r}: {str(error).rstrip('.')}. Give the address "
            "that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
