"""Fitting cells one by one, and saving each as it finishes."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from pathlib import Path

from membranefit._base.errors import InputError
from membranefit._base.notes import Note
from membranefit._jobs.job import Source
from membranefit._jobs.resume import earlier_run
from membranefit._parallel.run import Client, as_finished
from membranefit._results.cohort.result import CellFit
from membranefit._results.paths import relative_table
from membranefit._results.result import Result

from .cells.cell import Cell, Loaded
from .folder import store
from .task import Delivery, Order, Recipe, failure, fit_cell

Progress = Callable[[str], None]


def size_of(cell: Cell) -> int:
    """In bytes, as a guess at how long its fit takes that needs no reading."""
    if not isinstance(cell.source, Source):
        return sum(frame.points.nbytes for frame in cell.source)
    try:
        return cell.source.path.stat().st_size
    except (OSError, ValueError):  # a pattern, or a fault that reading will name
        return 0


@dataclass
class Stage:
    """One pass over the cells, into the folder `root / name`. Without a root, `results` fills.

    `reachable` says that the workers see that folder.
    """

    root: Path | None
    name: str
    client: Client
    reachable: bool
    pictures: bool
    progress: Progress
    total: int
    fits: dict[str, CellFit] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)

    def folder_of(self, cell: Cell) -> Path | None:
        return self.root / self.name / cell.folder if self.root else None

    def keep(self, cell: Cell, fit: CellFit) -> None:
        folder = f"{self.name}/{cell.folder}" if self.root and fit.status != "failed" else None
        self.fits[cell.name] = replace(fit, name=cell.name, group=cell.group, folder=folder)

    def run(
        self,
        work: Iterable[tuple[Cell, Loaded, Recipe, dict[str, float] | None]],
        meanwhile: Callable[[], None] | None = None,
    ) -> None:
        """Each cell comes with its data, its recipe and perhaps a point to start from.

        `meanwhile` is called once the last has been handed out.
        """
        under_way: dict[int, Cell] = {}
        numbers = count()

        def orders() -> Iterator[Order]:
            for cell, data, recipe, first in work:
                if isinstance(data, InputError):
                    self._receive(cell, failure(cell.name, str(data)))
                    continue
                folder, record = self.folder_of(cell), replace(recipe.record(data), best=first)
                if folder and (best := earlier_run(folder, record)[0].best):
                    record = replace(record, best=best)
                under_way[next(numbers)] = cell
                source = cell.source.table() if isinstance(cell.source, Source) else None
                if source and folder:  # the worker saves elsewhere
                    source = relative_table(source, folder)
                yield Order(
                    cell.name, recipe, data, record, source, folder if self.reachable else None
                )
            if meanwhile:
                meanwhile()

        task = partial(fit_cell, as_files=self.root is not None, pictures=self.pictures)
        stream = as_finished(task, orders(), client=self.client, if_lost=partial(failure, ""))
        with closing(stream):
            for number, delivery in stream:
                cell = under_way.pop(number)
                if delivery.files and (folder := self.folder_of(cell)):
                    store(folder, delivery.files)
                self._receive(cell, delivery)

    def _receive(self, cell: Cell, delivery: Delivery) -> None:
        self.keep(cell, delivery.fit)
        if delivery.result:
            self.results[cell.name] = delivery.result
        line = f"Cell {len(self.fits)} of {self.total}, {cell.name}: {delivery.fit.status}"
        self.progress(Note("cell-done", line))
