"""What tests of several modules share."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def shared(name):
    """A file of the reference material beside the checkout. Skips the test where it is absent."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path
