"""Decides whether a run has settled on a closed orbit, by its returns to a section."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...solvers.arrays import Array
from ..equilibria.result import Equilibria
from .history import MOST_IN_VIEW, History
from .result import Outcome

# The most loops in one period.
_MOST_LOOPS = 32
# As shares of the orbit's size: a return that closes it, and the swing below which there is none.
_CLOSED, _SMALLEST = 1e-8, 1e-7
_NEUTRAL = 1e-4
_SAMPLES = 8001


@dataclass(frozen=True)
class _Return:
    t: float
    u: Array


def on_cycle(history: History, table: Equilibria) -> Outcome | None:
    u, stepper = history.u, history.stepper
    logarithmic = np.array(stepper.coordinates.logarithmic)
    sizes = np.where(logarithmic, 1.0, np.abs(u).max(axis=0) + 1e-300)
    recent = slice(len(u) // 2, None)
    swings = np.ptp(history.x[recent], axis=0) / np.maximum(history.peaks, 1e-300)
    for axis in np.argsort(-swings)[:3]:
        level = (u[recent, axis].max() + u[recent, axis].min()) / 2
        rising = _rising(u[:, axis], level)
        if len(rising) >= 3 and np.ptp(u[recent, axis]) > _SMALLEST * sizes[axis]:
            return _Section(history, int(axis), level, sizes).examine(rising, table)
    return None


def _rising(values: Array, level: float) -> NDArray[np.intp]:
    """The rows after which the values rise through the level."""
    return np.flatnonzero((values[:-1] < level) & (values[1:] >= level))


class _Section:
    def __init__(self, history: History, axis: int, level: float, sizes: Array) -> None:
        self.history = history
        self.axis = axis
        self.level = level
        self.sizes = sizes
        followed = history.stepper
        self.probe = type(followed)(followed.case, followed.coordinates, followed.tolerances)

    def examine(self, rising: NDArray[np.intp], table: Equilibria) -> Outcome | None:
        t, u = self.history.t, self.history.u
        last = self._crossing(t, u, rising[-1])
        gaps: dict[int, float] = {}
        for loops in range(1, min(len(rising), _MOST_LOOPS + 1)):
            first = rising[-1 - loops]
            earlier, turn = self._crossing(t, u, first), slice(first, rising[-1] + 2)
            living = self._living(turn, earlier, last)
            if not living[self.axis]:
                return None
            reach = np.ptp(u[turn], axis=0) + 1e-3 * self.sizes
            noise = 1e-10 * (self.sizes + np.abs(last.u))
            gaps[loops] = float(
                (np.maximum(np.abs(last.u - earlier.u) - noise, 0) / reach)[living].max()
            )
            if gaps[loops] < _CLOSED:
                # An orbit that closes in from alternate sides looks closed after two loops first.
                if any(gap < 1e-4 for fewer, gap in gaps.items() if fewer < loops):
                    return None
                return self._outcome(last, last.t - earlier.t, living, reach, table)
        return None

    def _living(self, turn: slice, earlier: _Return, last: _Return) -> NDArray[np.bool_]:
        """A state has died out if it stays negligible all round and does not regain ground."""
        history = self.history
        negligible = np.abs(history.x[turn]).max(axis=0) <= 1e-9 * history.peaks
        plain = ~np.array(self.probe.coordinates.logarithmic)
        lost_in_noise = plain & (np.abs(last.u) <= 100 * np.array(self.probe.tolerances.absolute))
        falling = np.where(
            plain, np.abs(last.u) < 0.999 * np.abs(earlier.u), last.u < earlier.u - 1e-6
        )
        result: NDArray[np.bool_] = ~(negligible & (falling | lost_in_noise))
        return result

    def _crossing(self, t: Array, u: Array, row: int) -> _Return:
        """Newton's method on the time since the step before the section."""
        before, after = u[row, self.axis], u[row + 1, self.axis]
        length = t[row + 1] - t[row]
        delay = length * (self.level - before) / (after - before)
        for _ in range(8):
            self.probe.restart(0.0, u[row])
            point = self.probe.trace(delay, 200)[1][-1]
            rates = self.probe.rates(0.0, point)
            shift = (self.level - point[self.axis]) / rates[self.axis]
            if not abs(shift) > 1e-7 * length:
                break
            delay = float(np.clip(delay + shift, 0, length))
        return _Return(t[row] + delay + shift, point + shift * rates)

    def _returned(self, start: Array, period: float) -> Array:
        """Where the orbit from `start` meets the section after about one period."""
        self.probe.restart(0.0, start)
        t, u = self.probe.trace(1.02 * period, 2 * MOST_IN_VIEW)
        rising = _rising(u[:, self.axis], self.level)
        if not len(rising):
            return np.full(len(start), np.nan)
        return self._crossing(t, u, rising[np.abs(t[rising] - period).argmin()]).u

    def _largest_multiplier(
        self, point: Array, period: float, living: NDArray[np.bool_], reach: Array
    ) -> float:
        """Of the return map, by central differences."""
        across = [i for i in np.flatnonzero(living) if i != self.axis]
        columns = []
        for i in across:
            nudge = np.zeros(len(point))
            nudge[i] = max(1e-5 * min(reach[i], self.sizes[i]), 1e-6 * self.sizes[i])
            change = self._returned(point + nudge, period) - self._returned(point - nudge, period)
            columns.append(change[across] / (2 * nudge[i]))
        if not columns or not np.isfinite(columns).all():
            return np.inf
        return float(np.abs(np.linalg.eigvals(np.array(columns))).max())

    def _outcome(
        self,
        start: _Return,
        period: float,
        living: NDArray[np.bool_],
        reach: Array,
        table: Equilibria,
    ) -> Outcome | None:
        # After an enormous time, as on a heteroclinic cycle, rounding can feign a return.
        if abs(start.t - self.history.began) > 1e7 * period:
            return None
        multiplier = self._largest_multiplier(start.u, period, living, reach)
        neutral = abs(multiplier - 1) < _NEUTRAL
        # Round a focus this weak, a spiral cannot be told from a closed orbit.
        weak_focus = any(
            value.imag and 0 < abs(value.real) * period < _NEUTRAL
            for equilibrium in table.feasible
            for value in equilibrium.eigenvalues
        )
        if multiplier > 1 + _NEUTRAL or (neutral and weak_focus):
            return None
        times, rows, filled = np.linspace(0, period, _SAMPLES), np.tile(start.u, (_SAMPLES, 1)), 1
        self.probe.restart(0.0, start.u)
        while filled < _SAMPLES and not self.probe.trouble:
            filled = self.probe.sample(times, rows, filled)
        x = self.probe.coordinates.to_states(rows) * living
        states = self.history.case.states
        ranges = {
            name: (float(x[:, i].min()), float(x[:, i].max())) for i, name in enumerate(states)
        }
        what = "Circles a neutral closed orbit" if neutral else "Settles on a limit cycle"
        spans = ", ".join(
            f"{name} {low:.3g} to {high:.3g}" if alive else f"no {name}"
            for (name, (low, high)), alive in zip(ranges.items(), living, strict=True)
        )
        message = f"{what} of period {period:.7g} ({spans})."
        return Outcome("cycle", message, period=float(period), ranges=ranges, neutral=neutral)
