"""Decides whether a run has come to rest at an equilibrium."""

import math

import numpy as np

from ...solvers.arrays import Array
from ...solvers.method import cached_program
from ..equilibria.result import Equilibria, Equilibrium
from .history import History
from .result import Outcome

_NEAR = 1e-6
# The approach to a marginal equilibrium is algebraic, and so far slower.
_NEAR_MARGINAL = 1e-4


def point_of(equilibrium: Equilibrium) -> Array:
    return np.array(list(equilibrium.point.values()))


def distances(x: Array, point: Array, peaks: Array) -> Array:
    """Relative to the point's own size, and for an absent state to the most that it has been."""
    scale = np.where(point != 0, np.abs(point), peaks)
    result: Array = (np.abs(x - point) / np.maximum(scale, 1e-300)).max(axis=-1)
    return result


def nearest(x: Array, table: Equilibria, peaks: Array) -> list[tuple[float, Equilibrium]]:
    pairs = [(float(distances(x, point_of(item), peaks)), item) for item in table]
    return sorted(pairs, key=lambda pair: pair[0])


def at_rest(history: History, table: Equilibria) -> Outcome | None:
    ranked = nearest(history.x[-1], table, history.peaks)
    if ranked and ranked[0][0] < _NEAR_MARGINAL:
        distance, equilibrium = ranked[0]
        alone = len(ranked) == 1 or distance <= 1e-3 * ranked[1][0]
        if alone and _attracts(history, equilibrium, distance):
            return _outcome(history, point_of(equilibrium), equilibrium)
        return None
    if table.complete and not table.continua:
        return None
    return _outcome(history, history.x[-1], None) if _is_still(history) else None


def _leading(history: History, jacobian: Array) -> complex:
    """The rightmost eigenvalue, among the directions in which this run can move."""
    moving = history.peaks > 0
    values = np.linalg.eigvals(jacobian[np.ix_(moving, moving)])
    return complex(max(values, key=lambda value: value.real, default=-1.0))


def _attracts(history: History, equilibrium: Equilibrium, distance: float) -> bool:
    stability = equilibrium.stability
    if stability != "stable" and equilibrium.eigenvalues and not history.peaks.all():
        jacobian = np.array(equilibrium.jacobian)
        growth, noise = _leading(history, jacobian).real, 1e-12 * np.abs(jacobian).max()
        stability = "stable" if growth < -noise else stability if growth > noise else "marginal"
    if stability != "marginal":
        return stability == "stable" and distance < _NEAR
    gaps = distances(history.x, point_of(equilibrium), history.peaks)
    half = len(gaps) // 2
    closing = half and gaps[half:].max() < 0.9 * gaps[:half].max()
    # A state that dies out beside a small closed orbit also closes the gap, for a while.
    return bool(distance < 1e-10 or (closing and (np.diff(gaps[half:]) <= 1e-9).all()))


def _is_still(history: History) -> bool:
    """For a point that the table does not list: one of a continuum, or one that a search missed."""
    x, model = history.x[-1], history.case.model
    scale = np.maximum(history.peaks, 1e-300)
    if (np.abs(history.x[len(history.x) // 2 :] - x) > 1e-8 * scale).any():
        return False
    values = [0.0, *x.tolist(), *history.case.parameter_values]
    rates = np.array(cached_program(model.rates, model.inputs)(values)) / scale
    entries = cached_program(sum(model.jacobian, ()), model.inputs)(values)
    jacobian = np.reshape(entries, (len(x), -1)) * scale / scale[:, None]
    if not np.isfinite(jacobian).all():
        elapsed = history.t[-1] - float(history.case.solver.start)
        falling = history.u[-1] <= history.u[len(history.u) // 2]
        tiny = np.abs(x) < 1e-8 * scale
        return bool((np.abs(rates) * elapsed < 1e-8).all() and falling[tiny].all())
    size = np.abs(jacobian).max()
    correction = np.linalg.lstsq(jacobian, rates, rcond=1e-13)[0]
    balanced = np.abs(rates - jacobian @ correction).max() <= 1e-15 * size
    grows = _leading(history, jacobian).real > 1e-10 * size
    return bool(balanced and np.abs(correction).max() < _NEAR and not grows)


def _outcome(history: History, point: Array, equilibrium: Equilibrium | None) -> Outcome:
    if equilibrium is None:
        point = np.where(np.abs(point) < 1e-12 * history.peaks, 0.0, point)
    time = history.arrival(point)
    return resting(history.case.states, point, equilibrium, time)


def resting(
    states: tuple[str, ...], point: Array, equilibrium: Equilibrium | None, time: float | None
) -> Outcome:
    label = equilibrium.label if equilibrium else None
    where = label or f"({', '.join(f'{value:.6g}' for value in point)})"
    when = "" if time is None else f" by t = {time:.3g}" if time < 1000 else f" by t = {time:.0f}"
    message = f"Settles at {where}{when}."
    named = dict(zip(states, point.tolist(), strict=True))
    return Outcome("equilibrium", message, point=named, label=label, time=time)


def spiralling_in(history: History, table: Equilibria) -> Outcome | None:
    """A spiral too slow to follow to its end counts if it shrinks as the linear theory says."""
    for _, equilibrium in nearest(history.x[-1], table, history.peaks):
        if equilibrium.stability != "stable":
            continue
        point, fifth = point_of(equilibrium), len(history.t) // 5
        gaps = distances(history.x, point, history.peaks)
        if not fifth or not gaps[-fifth:].max() < 0.5:
            continue
        early, late = (
            float(np.sqrt(np.mean(gaps[part] ** 2))) for part in (slice(fifth), slice(-fifth, None))
        )
        rate = (
            math.log(late / early) / (history.t[-fifth] - history.t[0]) if late and early else 0.0
        )
        if 0.5 < rate / equilibrium.eigenvalues[0].real < 2:
            time = history.arrival(point)
            if time is None or late > 0.01 * gaps.max():
                time = float(history.t[-1] + math.log(0.01) / rate)
            return resting(history.case.states, point, equilibrium, time)
    return None
