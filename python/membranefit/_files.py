"""Writing files so that a reader sees the old content or the new, never a part."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ._errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes the place of `path` on success."""
    target = Path(path)
    scratch = target.parent / f".{uuid.uuid4().hex[:12]}.partial{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def replacing_in(folder: PathLike, last: str) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` on success, ending with `last`."""
    target = Path(folder)
    scratch = target / f".{uuid.uuid4().hex[:12]}.partial"
    try:
        scratch.mkdir(parents=True)
        yield scratch
        names = [file.relative_to(scratch) for file in scratch.rglob("*") if file.is_file()]
        for name in sorted(names, key=lambda name: name == Path(last)):
            (target / name).parent.mkdir(exist_ok=True)
            (scratch / name).replace(target / name)
    except (OSError, InputError) as error:
        cause = error if isinstance(error, OSError) else error.__cause__
        if not isinstance(cause, OSError):
            raise
        raise InputError(f"{target}: cannot be written: {cause.strerror or cause}.") from cause
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def protect_inputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuse to go on if an output is one of the inputs, under whatever name."""
    read = {_identity(path) for path in inputs} - {None}
    for path in outputs:
        if _identity(path) in read:
            raise InputError(
                f"{path} is an input, so it is not written over. Choose another place for the "
                "output."
            )


def _identity(path: PathLike) -> tuple[int, int] | None:
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
