"""Stepping through a file in which lines of words alternate with blocks of numbers."""

import re

import numpy as np

_LINE = re.compile(rb"\s*+([^\n]{1,4096})\n?")


class Cursor:
    def __init__(self, content: bytes) -> None:
        self.content = content
        self.at = 0

    def words(self) -> list[str]:
        """The next line that is not blank. It is empty at the end of the file."""
        if not (line := _LINE.match(self.content, self.at)):
            return []
        self.at = line.end()
        return line[1].decode(errors="replace").split()

    def binary(self, count: int, dtype: np.dtype) -> np.ndarray:
        if not 0 <= count * dtype.itemsize <= len(self.content) - self.at:
            raise ValueError("it ends before all its numbers are given")
        numbers = np.frombuffer(self.content, dtype, count, self.at)
        self.at += numbers.nbytes
        return numbers

    def text(self, count: int) -> np.ndarray:
        fits = 0 <= count <= len(self.content)
        block = fits and re.compile(rb"(?:\s*+\S++){%d}+" % count).match(self.content, self.at)
        if not block:
            raise ValueError("it ends before all its numbers are given")
        self.at = block.end()
        return np.array(block[0].split(), float)
