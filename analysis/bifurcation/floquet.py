"""The Floquet multipliers of a cycle, without the trivial one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...solvers.arrays import Array
from ..equilibria.result import Stability
from .collocation import Orbit, stage_matrices, start_columns
from .flow import Flow
from .mesh import WEIGHTS

# A logarithm of a modulus that is smaller counts as zero.
_NEUTRAL = 1e-7
# Multipliers this far below the largest of their block, in logarithms, are lost to rounding.
_RESOLVED = 25.0


@dataclass(frozen=True, eq=False)
class Multipliers:
    """By falling modulus. Logarithms keep those of slow cycles from overflowing."""

    logarithms: Array
    # Of modulus one.
    directions: NDArray[Any]
    # The cycle is resolved well enough to tell its own direction from the others.
    reliable: bool
    # None near the unit circle is lost beside a huge one.
    sharp: bool

    @property
    def stability(self) -> Stability:
        largest = self.logarithms[0]
        return "unstable" if largest > _NEUTRAL else "stable" if largest < -_NEUTRAL else "marginal"

    @property
    def largest(self) -> float:
        return float(np.exp(self.logarithms[0]))

    @property
    def outside(self) -> int:
        return int((self.logarithms > _NEUTRAL).sum())

    @property
    def neutral(self) -> int:
        return int((np.abs(self.logarithms) <= _NEUTRAL).sum())

    @property
    def margin(self) -> float:
        """How near to the unit circle the nearest is."""
        return float(np.tanh(np.abs(self.logarithms).min() / 2))

    def test(self, target: float) -> float:
        """Changes sign where a real multiplier passes 1 or -1."""
        values = np.exp(self.logarithms.clip(-30, 30)) * self.directions
        beyond = (values.imag == 0) & (values.real * target > 1)
        gap = (np.abs(values - target) / (np.abs(values) + 1)).min()
        return float(-gap if beyond.sum() % 2 else gap)


def multipliers(flow: Flow, orbit: Orbit, table: Array) -> Multipliers:
    """`table` is `flow.rates` at the nodes."""
    face, size = flow.face, table.shape[-2]
    lengths = orbit.durations[:, None, None, None]
    slopes, reliable = table[..., :-2] * lengths, True
    if size == 2:
        parts = [_by_trace(slopes)]
    else:
        transfers = _transfers(slopes)
        along = table[:, -1, :, -1]
        along = along / np.linalg.norm(along, axis=1, keepdims=True)
        # Reflections whose other columns span the directions across the flow.
        mirror = along.copy()
        mirror[:, 0] += np.copysign(1.0, along[:, 0])
        outer = mirror[:, :, None] * mirror[:, None, 1:] / np.abs(mirror[:, :1, None])
        across = np.eye(size)[:, 1:] - outer
        carried = (transfers @ np.roll(along, 1, axis=0)[..., None])[..., 0]
        agreement = (carried * along).sum(axis=1) / np.linalg.norm(carried, axis=1)
        reliable = bool(agreement.min() > 0.99)
        parts = [_of_product(across.swapaxes(1, 2) @ transfers @ np.roll(across, 1, axis=0))]
    if face.transverse_blocks:
        value = face.family.axis.value(orbit.place)
        whole = face.family.linearised(flow.states(orbit.nodes), value)[1] * lengths
        for block in face.transverse_blocks:
            slopes = whole[..., block[:, None], block]
            parts.append(_by_trace(slopes) if len(block) == 1 else _of_product(_transfers(slopes)))
    logarithms, directions = (np.concatenate(part) for part in zip(*parts, strict=True))
    order = np.argsort(-logarithms, kind="stable")
    sharp = all(len(part) == 1 or part.max() < _RESOLVED for part, _ in parts)
    reliable &= not np.isnan(logarithms).any()
    return Multipliers(logarithms[order], directions[order], reliable, sharp)


def _by_trace(slopes: Array) -> tuple[Array, NDArray[Any]]:
    """Liouville's formula gives the product of the multipliers, so a single one exactly."""
    return np.array([(np.einsum("...ii", slopes) @ WEIGHTS).sum()]), np.ones(1, complex)


def _transfers(slopes: Array) -> Array:
    size = slopes.shape[-1]
    sides = start_columns(size).reshape(1, -1, size)
    try:
        return np.asarray(np.linalg.solve(stage_matrices(slopes), sides)[:, -size:], float)
    except np.linalg.LinAlgError:
        return np.full((len(slopes), size, size), np.nan)


def _of_product(factors: Array) -> tuple[Array, NDArray[Any]]:
    scale = 0.0
    while len(factors) > 1:
        paired = len(factors) // 2 * 2
        factors = np.concatenate([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])
        sizes = np.abs(factors).max(axis=(1, 2), keepdims=True) + 1e-300
        factors, scale = factors / sizes, scale + np.log(sizes).sum()
    if not np.isfinite(factors).all():
        return np.full(factors.shape[-1], np.nan), np.ones(factors.shape[-1], complex)
    values = np.linalg.eigvals(factors[0]).astype(complex)
    values[values == 0] = 1e-300
    return np.log(np.abs(values)) + scale, values / np.abs(values)
