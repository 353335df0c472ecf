"""The steps of a run that is being followed to its end."""

import numpy as np

from ...solvers.arrays import Array
from ...solvers.stepper import Stepper

MOST_IN_VIEW = 20_000


class History:
    """`t`, `u` (the stepper's variables) and `x` (the states) hold the latest steps."""

    def __init__(self, stepper: Stepper) -> None:
        self.case = stepper.case
        self.stepper = stepper
        self.began = stepper.t
        self.start = np.array(self.case.initial_values)
        self.peaks: Array = np.abs(self.start)
        self.t, self.u, self.x = np.array([stepper.t]), stepper.u[None].copy(), self.start[None]
        self._stretches: list[tuple[Array, Array]] = []

    def extend(self, end: float, steps: int) -> None:
        t, u = self.stepper.trace(end, steps)
        x = self.stepper.coordinates.to_states(u)
        self.peaks = np.fmax(self.peaks, np.abs(x).max(axis=0))
        self._stretches.append((t, x))
        # A long period needs more than one stretch in view.
        kept = slice(
            max(min(len(t) // 4, len(self.t) - 1), len(self.t) + len(t) - MOST_IN_VIEW), -1
        )
        self.t, self.u, self.x = (
            np.concatenate([old[kept], new]) for old, new in ((self.t, t), (self.u, u), (self.x, x))
        )

    def arrival(self, point: Array) -> float | None:
        t, x = (np.concatenate(parts) for parts in zip(*self._stretches, strict=True))
        return arrival(t, x, point)


def arrival(t: Array, x: Array, point: Array) -> float | None:
    """From when each state stays within 1% of its farthest distance from `point`."""
    gaps = np.abs(x - point)
    away = np.flatnonzero((gaps > 0.01 * gaps.max(axis=0) + 1e-9 * np.abs(point)).any(axis=1))
    if not away.size:
        return float(t[0])
    return float(t[away[-1] + 1]) if away[-1] + 1 < len(t) else None
