"""Standard errors, intervals and correlations from the covariance, and verdicts on each."""

from typing import Any

import numpy as np

from .._fitting.space import Space
from .._frozen import Array, Flags, FrozenDict
from .moments import Moments

_TIED = 0.995  # a correlation beyond which two parameters are in effect one
_ENDLESS = 100  # a standard error of so many times the parameter's size says nothing


class Intervals:
    """`stderr` is infinite for a parameter that the data do not determine."""

    def __init__(self, space: Space, x: Array, moments: Moments) -> None:
        from scipy.special import stdtrit

        self._space, self._x, self._moments = space, x, moments
        stderr = np.sqrt(np.maximum(moments.covariance.diagonal(), 0))
        self._correlation = np.clip(
            moments.covariance / np.maximum(np.outer(stderr, stderr), 1e-300), -1, 1
        )
        self._flat = moments.flat.diagonal() > 1e-3
        open_ended = moments.idle | self._flat | (stderr > _ENDLESS * space.size(x))
        self.stderr = np.where(open_ended, np.inf, stderr)
        self.quantile = float(stdtrit(moments.spread[1], 0.975))

    @property
    def determined(self) -> Flags:
        return np.isfinite(self.stderr)

    def fields(self, p: int) -> dict[str, Any]:
        """Of the estimate of parameter p."""
        return {
            "stderr": float(self.stderr[p]),
            "interval": self._interval(p),
            "verdicts": self._verdicts(p),
        }

    def correlations(self) -> FrozenDict[FrozenDict[float]]:
        names, rows = self._space.names, np.flatnonzero(self.determined)
        table = np.where(np.eye(len(names)), 1, self._correlation)
        return FrozenDict(
            {names[p]: FrozenDict({names[q]: float(table[p, q]) for q in rows}) for p in rows}
        )

    def _interval(self, p: int) -> tuple[float, float]:
        """Symmetric on the parameter's own scale, and cut off at its bounds."""
        if not self.determined[p]:
            return -np.inf, np.inf
        x, reach = self._x[p], self.quantile * self.stderr[p] * np.array([-1, 1])
        ends = x * np.exp(np.clip(reach / x, -300, 300)) if self._space.log[p] else x + reach
        low, high = np.clip(ends, self._space.lower[p], self._space.upper[p]).tolist()
        return low, high

    def _verdicts(self, p: int) -> tuple[str, ...]:
        if self._moments.idle[p]:
            return ("has no effect on the fit",)
        space = self._space
        if self._flat[p]:
            partners = np.abs(self._moments.flat[p]) > 1e-3
        else:
            wide = self.quantile * self.stderr[p] > 0.5 * abs(self._x[p])
            partners = (np.abs(self._correlation[p]) > _TIED) & wide & ~self._flat
        if others := [space.names[q] for q in np.flatnonzero(partners) if q != p]:
            return (f"is determined only together with {' and '.join(others)}",)
        low, high = self._interval(p)
        if low <= space.lower[p] and high >= space.upper[p]:
            return ("is not determined by these data",)
        return ()
