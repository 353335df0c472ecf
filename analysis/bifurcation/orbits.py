"""Steps along a branch of cycles, and the special points between two steps."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...solvers.arrays import Array
from ...solvers.watch import Watch
from . import mesh
from .collocation import Orbit, solve
from .floquet import Multipliers, multipliers
from .flow import Flow
from .hopf import Hopf
from .result import PointType

# How far a perturbation may grow or turn in one interval, in e-folds or radians.
_MOST_GROWTH = 3.0


@dataclass(frozen=True, eq=False)
class Cycle:
    orbit: Orbit
    # Of length one in the orbit's metric.
    tangent: Array
    multipliers: Multipliers
    iterations: int
    # `Flow.rates` at the nodes.
    table: Array


@dataclass(frozen=True, eq=False)
class Base:
    """Where a step starts from, on the mesh for that step."""

    orbit: Orbit
    tangent: Array
    # Half the second derivative along the branch.
    bend: Array

    def guess(self, step: float) -> Orbit:
        return self.orbit.moved(step * (self.tangent + step * self.bend))


def unit(tangent: Array, orbit: Orbit) -> Array:
    return tangent / np.sqrt(tangent**2 @ orbit.metric())  # type: ignore[no-any-return]


class Stepper:
    def __init__(self, flow: Flow, watch: Watch) -> None:
        self.flow, self.watch = flow, watch
        # Counted from sizes and not timed, so that every machine gives one answer.
        self.work = 0.0

    def base_at(self, hopf: Hopf) -> Base:
        widths = np.full(mesh.FEWEST_INTERVALS + 2, 1 / (mesh.FEWEST_INTERVALS + 2))
        direction = hopf.eigenvector[hopf.face.free] / self.flow.stretch(hopf.x)
        wave = (np.exp(2j * np.pi * mesh.times(widths))[..., None] * direction).real.ravel()
        last = [math.log(2 * math.pi / hopf.omega), float(hopf.face.family.axis.place(hopf.value))]
        orbit = Orbit(widths, np.concatenate([0 * wave, last]))
        tangent = unit(np.concatenate([wave, [0.0, 0.0]]), orbit)
        return Base(orbit, tangent, 0 * tangent)

    def step(self, base: Base, length: float) -> Cycle | None:
        return self.solve(base.guess(length), base.tangent * base.orbit.metric())

    def solve_in_place(self, guess: Orbit) -> Cycle | None:
        """With the parameter held. The tangent points towards higher values."""
        normal = np.zeros_like(guess.vector)
        normal[-1] = 1.0
        return self.solve(guess, normal)

    def solve(self, guess: Orbit, normal: Array) -> Cycle | None:
        found = solve(self.flow, guess, normal, self.watch)
        count, _, size = guess.nodes.shape
        self.work += (found.iterations + 1 if found else 3) * (10 + count * (1 + (size / 4) ** 2.5))
        if found is None:
            return None
        orbit = found.orbit
        table = self.flow.rates(orbit.nodes, orbit.place)
        if not np.isfinite(table).all():
            return None
        floquet = multipliers(self.flow, orbit, table)
        return Cycle(orbit, unit(found.tangent, orbit), floquet, found.iterations, table)

    def needs(self, cycle: Cycle) -> Array:
        """How many intervals each of the cycle's own calls for."""
        orbit, flow = cycle.orbit, self.flow
        # An error in a logarithm is relative already.
        sizes = np.where(flow.logarithmic, np.minimum(orbit.sizes, 1 / flow.units), orbit.sizes)
        shape = mesh.errors(orbit.nodes, sizes) ** (1 / mesh.STAGES)
        values = np.linalg.eigvals(cycle.table[:, mesh.STAGES // 2, :, :-2])
        # A wave that dies out within the interval need not be resolved.
        lengths = (orbit.widths * orbit.period)[:, None]
        turning = np.abs(values.imag) * (values.real * lengths > -20)
        growth = (np.maximum(values.real, turning) * lengths).max(axis=1) / _MOST_GROWTH
        return np.maximum(shape, growth)  # type: ignore[no-any-return]

    def base_after(self, base: Base, cycle: Cycle, length: float, needs: Array) -> Base:
        orbit = cycle.orbit
        turned = (cycle.tangent - unit(base.tangent, orbit)) / (2 * length)
        return remeshed(Base(orbit, cycle.tangent, turned), needs)

    def locate(
        self, base: Base, length: float, ends: tuple[Cycle, Cycle], test: Callable[[Cycle], float]
    ) -> tuple[float, Cycle] | None:
        """The zero of a test within a step, by the Illinois form of false position."""
        a, b, at_a, at_b = 0.0, length, test(ends[0]), test(ends[1])
        known = {a: base.orbit.vector, b: ends[1].orbit.vector}
        normal = base.tangent * base.orbit.metric()
        found = None
        for _ in range(40 if at_a * at_b < 0 else 0):
            share = at_a / (at_a - at_b)
            s = a + (b - a) * share
            guess = Orbit(base.orbit.widths, known[a] + share * (known[b] - known[a]))
            found = self.solve(guess, normal) or self.step(base, s)
            if found is None:
                return None
            known[s], value = found.orbit.vector, test(found)
            if abs(value) < 1e-9 or abs(b - a) < 1e-10:
                break
            a, at_a = (b, at_b) if value * at_b < 0 else (a, at_a / 2)
            b, at_b = s, value
        return (s, found) if found else None


def remeshed(base: Base, needs: Array) -> Base:
    old = base.orbit.widths
    widths = mesh.adapted(old, needs)
    vectors = (base.orbit.vector, base.tangent, base.bend)
    stacked = np.concatenate([Orbit(old, vector).nodes for vector in vectors], axis=2)
    parts = np.split(mesh.resampled(stacked, old, widths), 3, axis=2)
    new = [np.concatenate([p.ravel(), v[-2:]]) for p, v in zip(parts, vectors, strict=True)]
    return Base(Orbit(widths, new[0]), new[1], new[2])


@dataclass(frozen=True)
class Crossing:
    """Multipliers that pass the unit circle within a step."""

    type: PointType
    test: Callable[[Cycle], float]


def crossings(before: Multipliers, after: Multipliers) -> tuple[list[Crossing], bool]:
    """What crosses, and whether that is a single event, which a shorter step might make it."""
    doubtful = not (before.sharp and after.sharp) or before.neutral != after.neutral
    if doubtful and {before.stability, after.stability} != {"stable", "unstable"}:
        return [], True
    found = []
    if before.test(1) * after.test(1) < 0 and not (before.neutral and after.neutral):
        found.append(Crossing("LPC", lambda cycle: cycle.multipliers.test(1)))
    if before.test(-1) * after.test(-1) < 0:
        found.append(Crossing("PD", lambda cycle: cycle.multipliers.test(-1)))
    change = abs(after.outside - before.outside)
    if change > len(found):
        rank = min(before.outside, after.outside)
        found.append(Crossing("NS", lambda cycle: math.tanh(cycle.multipliers.logarithms[rank])))
    expected = sum(2 if crossing.type == "NS" else 1 for crossing in found)
    return found, len(found) < 2 and change == expected
