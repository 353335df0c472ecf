"""Limit cycles as a boundary value problem, so that unstable ones are found as easily as stable."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...solvers.arrays import Array
from ...solvers.watch import Watch
from . import mesh
from .flow import Flow
from .mesh import DERIVATIVE, STAGES, WEIGHTS

# Larger systems go to the sparse solver, which is slow to import.
_LARGEST_DENSE = 96


@dataclass(frozen=True, eq=False)
class Orbit:
    """A cycle or a change in one: the nodes, then the period's logarithm and the place."""

    widths: Array
    vector: Array

    @property
    def nodes(self) -> Array:
        return self.vector[:-2].reshape(len(self.widths), STAGES, -1)

    @property
    def period(self) -> float:
        return math.exp(min(self.vector[-2], 700.0))

    @property
    def place(self) -> float:
        return float(self.vector[-1])

    @property
    def quadrature(self) -> Array:
        return (self.widths[:, None] * WEIGHTS)[..., None]  # type: ignore[no-any-return]

    @property
    def swing(self) -> Array:
        """The nodes less their mean."""
        return self.nodes - (self.quadrature * self.nodes).sum(axis=(0, 1))  # type: ignore[no-any-return]

    @property
    def amplitude(self) -> float:
        return math.sqrt((self.quadrature * self.swing**2).sum())

    @property
    def sizes(self) -> Array:
        return np.maximum(np.abs(self.nodes).max(axis=(0, 1)), 1.0)  # type: ignore[no-any-return]

    def metric(self) -> Array:
        """The weights of the inner product near this cycle, in which changes are relative."""
        return np.concatenate([(self.quadrature / self.sizes**2).ravel(), [1.0, 1.0]])

    def on(self, widths: Array) -> Orbit:
        nodes = mesh.resampled(self.nodes, self.widths, widths)
        return Orbit(widths, np.concatenate([nodes.ravel(), self.vector[-2:]]))

    def moved(self, change: Array) -> Orbit:
        return Orbit(self.widths, self.vector + change)


@dataclass(frozen=True, eq=False)
class Solution:
    orbit: Orbit
    # Along the branch, of any length.
    tangent: Array
    iterations: int


def stage_matrices(slopes: Array) -> Array:
    """The collocation equations of u' = slopes u on each interval, whose length is taken as 1."""
    count, _, size, _ = slopes.shape
    matrices = np.empty((count, STAGES, size, STAGES, size))
    matrices[...] = DERIVATIVE[:, None, 1:, None] * np.eye(size)[:, None, :]
    stages = np.arange(STAGES)
    matrices[:, stages, :, stages, :] -= slopes.swapaxes(0, 1)
    return matrices.reshape(count, STAGES * size, STAGES * size)


def start_columns(size: int) -> Array:
    """The right-hand sides that give the nodes in terms of the interval's start."""
    return -DERIVATIVE[:, 0, None, None] * np.eye(size)  # type: ignore[no-any-return]


def solve(flow: Flow, guess: Orbit, normal: Array, watch: Watch) -> Solution | None:
    """Newton's method in the plane through the guess that has this normal."""
    count, _, size = guess.nodes.shape
    sizes = guess.sizes
    # Of all shifts in time, this picks the one nearest the guess.
    phase = (DERIVATIVE @ mesh.with_starts(guess.nodes)) * WEIGHTS[:, None] / sizes**2
    borders = np.array([phase, normal[:-2].reshape(phase.shape)]).reshape(2, count, 1, -1)
    sides = np.empty((count, STAGES, size, size + 3))
    sides[..., :size] = start_columns(size)
    orbit, before = guess, math.inf
    for iteration in range(1, 9):
        watch.check()
        nodes = orbit.nodes
        table = flow.rates(nodes, orbit.place)
        table *= (orbit.widths * orbit.period)[:, None, None, None]
        sides[..., size], sides[..., size + 1] = table[..., -1], table[..., -2]
        sides[..., -1] = table[..., -1] - DERIVATIVE @ mesh.with_starts(nodes)
        try:
            # Each interval's nodes in terms of its start, the period, the place and the number 1.
            local = np.linalg.solve(
                stage_matrices(table[..., :-2]), sides.reshape(count, -1, size + 3)
            )
            starts, ends = _solve_cyclic(local[:, -size:], (borders @ local)[:, :, 0], normal[-2:])
        except (np.linalg.LinAlgError, RuntimeError):
            return None
        changes = local[..., :size] @ starts + local[..., size:-1] @ ends
        changes[..., 0] += local[..., -1]
        both = np.concatenate([changes.reshape(-1, 2), ends])
        orbit = orbit.moved(both[:, 0])
        change = max((np.abs(changes[..., 0]).reshape(-1, size) / sizes).max(), *np.abs(ends[:, 0]))
        if not change < min(2.0, 2 * before):
            return None
        # What is left after a correction is about its square.
        if change < 1e-9 or (
            change < 1e-6 and change * (change / before) ** 2 < 1e-12 < 1 / before
        ):
            return Solution(orbit, both[:, 1], iteration)
        before = change
    return None


def _solve_cyclic(transfers: Array, borders: Array, corner: Array) -> tuple[Array, Array]:
    """The changes at the intervals' starts and in the last two unknowns.

    Each has two columns: Newton's correction, and the tangent of the branch. Multiplying the
    transfers out would lose unstable cycles, so they are solved for together.
    """
    count, size, _ = transfers.shape
    total = count * size
    index = np.arange(total)
    last = total + np.arange(2)
    columns = np.empty((count, size, size + 3), np.intp)
    columns[..., :size] = index.reshape(count, 1, size)
    columns[..., size:-1] = last
    columns[..., -1] = (index.reshape(count, size) + size) % total
    entries = transfers.copy()
    entries[..., -1] = -1.0
    sums = borders[..., size:].sum(axis=1)
    sums[1, :2] += corner
    lower = np.concatenate([borders[..., :size].reshape(2, total), sums[:, :2]], axis=1)
    sides = np.zeros((total + 2, 2))
    sides[:total, 0], sides[total:, 0], sides[-1, 1] = -transfers[..., -1].ravel(), -sums[:, 2], 1.0
    if total <= _LARGEST_DENSE:
        matrix = np.zeros((total + 2, total + 2))
        matrix[index[:, None], columns.reshape(total, -1)] = entries.reshape(total, -1)
        matrix[total:] = lower
        solved = np.linalg.solve(matrix, sides)
    else:
        from scipy.sparse import csr_array
        from scipy.sparse.linalg import splu

        values = np.concatenate([entries.ravel(), lower.ravel()])
        if not np.isfinite(values).all():
            raise np.linalg.LinAlgError
        where = np.concatenate([columns.ravel(), np.tile(np.arange(total + 2), 2)])
        rows = np.cumsum([0, *[size + 3] * total, total + 2, total + 2])
        solved = splu(csr_array((values, where, rows)).tocsc()).solve(sides)
    return solved[:total].reshape(count, size, 2), solved[total:]
