"""This machine's cores.

A small fit spends much of its time in Python, so threads would queue for the interpreter. Worker
processes do not, but take half a second to start. The caller therefore begins on the tasks itself,
and workers are started only if tasks are still waiting a little later.
"""

import pickle
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue

from .tasks import Executor, Outcome, Task, Work, pack
from .worker import Worker, WorkerDied

_PATIENCE, _FAREWELL = 0.5, 3.0  # seconds


class Local(Executor):
    is_local = True

    def __init__(self, cores: int, size: int | None, apart: bool) -> None:
        self._cores, self._apart = cores, apart
        self._count = max(1, min(cores, cores if size is None else size))
        self._crew: _Crew | None = None

    def window(self) -> int:
        return 4 * self._count if self._count > 1 else 1

    def expect(self, work: Work) -> None:
        if self._count > 1:
            _ = work.packed  # what cannot be pickled fails whether or not workers get to it
        if self._crew is None:
            self._crew = _Crew(self._count, self._cores, 0 if self._apart else _PATIENCE, work)

    def submit(self, task: Task) -> None:
        assert self._crew
        self._crew.waiting.put(task)

    def wait(self, finished: SimpleQueue[Outcome]) -> Outcome:
        crew = self._crew
        assert crew
        if finished.empty() and (self._count == 1 or not (self._apart or crew.ready)):
            with suppress(_NoTask), crew.first_place:
                return crew.take().run_here(self._cores // self._count)
        while True:
            with suppress(Empty):  # on Windows, Ctrl-C does not end a wait
                return finished.get(timeout=0.1)

    def abandon(self) -> None:
        if self._crew:
            self._crew.dismiss()
        self._crew = None

    close = abandon


def _prepare(work: bytes) -> None:
    """Import what the work needs, which is most of the time that a worker takes to start."""
    pickle.loads(work)


class _NoTask(Exception):
    pass


class _Crew:
    """Worker processes, and for each a thread that feeds it."""

    def __init__(self, count: int, cores: int, patience: float, work: Work) -> None:
        self.waiting = SimpleQueue[Task | None]()
        self.ready = False
        self.first_place = threading.Lock()  # held while the caller stands in for the first worker
        self._allotted, self._patience = cores // count, patience
        self._dismissed = threading.Event()
        self._workers = [Worker() for _ in range(count if count > 1 else 0)]
        self._threads = [
            threading.Thread(target=self._feed, args=(worker, work), daemon=True)
            for worker in self._workers
        ]
        for thread in self._threads:
            thread.start()

    def take(self) -> Task:
        with suppress(Empty):
            if task := self.waiting.get_nowait():
                return task
        raise _NoTask

    def dismiss(self) -> None:
        self._dismissed.set()
        for worker in self._workers:
            self.waiting.put(None)
            worker.kill()
        # A process that a worker started may outlive it, and hold the pipe that a thread reads.
        deadline = time.monotonic() + _FAREWELL
        for thread in self._threads:
            thread.join(max(0, deadline - time.monotonic()))

    def _feed(self, worker: Worker, work: Work) -> None:
        while not self._dismissed.wait(self._patience) and self._patience and self.waiting.empty():
            pass
        with suppress(WorkerDied):  # its first task will tell
            worker.run(pack(_prepare), pack(work.packed), 1)
            self.ready = True
        if worker is self._workers[0]:
            with self.first_place:
                pass
        while (task := self.waiting.get()) and not self._dismissed.is_set():
            task.finished.put(self._run(worker, task))
        worker.release()

    def _run(self, worker: Worker, task: Task) -> Outcome:
        try:
            return task.outcome(worker.run(task.work.packed, pack(task.item), self._allotted))
        except WorkerDied as death:
            return Outcome(task.number, lost=str(death))
        except Exception as error:
            return Outcome(task.number, error=error)
