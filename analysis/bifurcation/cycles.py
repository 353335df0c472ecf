"""Follows the limit cycles from a Hopf point until there is a reason to stop."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...solvers.arrays import Array
from ...solvers.watch import Watch
from ..equilibria.labels import is_feasible
from ..equilibria.result import Stability
from . import mesh
from .collocation import Orbit
from .hopf import Hopf
from .orbits import Base, Cycle, Stepper, crossings, remeshed, unit
from .result import CycleBranch, CycleStretch, Ending, PointType, SpecialPoint

_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.04, 0.35, 1e-7
# In radians, for each step.
_WANTED_TURN, _MOST_TURN = 0.2, 0.6
_STEPS_PER_RANGE = 20
_MOST_INTERVALS = 500
_MOST_WORK = 500_000

_End = tuple[Ending, str]
_STIFF: _End = ("stiff", "the cycle becomes too stiff to resolve")


@dataclass(frozen=True)
class _Sample:
    value: float
    period: float
    # Two rows: the least and the greatest of each state.
    extent: Array
    multiplier: float
    # None at a Hopf point or a special point, where a stretch ends.
    stability: Stability | None


class CycleFollower:
    def __init__(self, label: str, hopfs: Mapping[str, Hopf], watch: Watch) -> None:
        self.label, self.hopfs = label, hopfs
        self.hopf = hopfs[label]
        self.family = self.hopf.face.family
        self.stepper = Stepper(self.hopf, watch)
        self.samples = [_at_hopf(self.hopf)]
        self.points: list[SpecialPoint] = []
        self.joins = ""
        self._peak = 0.0

    def follow(self, on_step: Callable[[float], None]) -> CycleBranch:
        end, reason = self._run(on_step)
        if end in ("stiff", "stopped") and self._period_runs_away(1e-3, steps=2):
            end, reason = self._endless_period()
        present = tuple(self.family.case.states[i] for i in self.hopf.face.free)
        return CycleBranch("", self.label, present, self._stretches(), end, reason, self.joins)

    def _run(self, on_step: Callable[[float], None]) -> _End:
        stepper, axis = self.stepper, self.family.axis
        base, length = stepper.first_base(), _FIRST_STEP
        last: Cycle | None = None
        refined = 0
        while stepper.work < _MOST_WORK:
            if len(base.orbit.widths) > _MOST_INTERVALS:
                return _STIFF
            if length < _SHORTEST_STEP:
                return _STIFF if len(base.orbit.widths) > 60 else ("stopped", "no step converges")
            cycle = stepper.step(base, length)
            turn = math.inf if cycle is None else self._turn(base, cycle, last)
            if cycle is None or turn > _MOST_TURN:
                length *= 0.4
                continue
            needs = stepper.needs(cycle)
            if needs.max() > 2.0 or not cycle.multipliers.reliable:
                if (refined := refined + 1) > 8:
                    return _STIFF
                base, length = remeshed(base, np.maximum(1.2 * needs, 0.8)), 0.7 * length
                continue
            if last and not crossings(last.multipliers, cycle.multipliers)[1] and length > 1e-4:
                length *= 0.4
                continue
            refined = 0
            leaves = not axis.start <= cycle.orbit.place <= axis.end
            if last:
                self._mark_crossings(base, length, last, cycle)
            if leaves:
                return self._leave(base, cycle)
            self.samples.append(self._sample(cycle))
            on_step(self.samples[-1].value)
            if end := self._ending(cycle, last):
                return end
            base = stepper.base_after(base, cycle, length, needs)
            length = self._next_length(length, turn, cycle, last)
            last = cycle
        return "stopped", "the limit on work is reached"

    def _turn(self, base: Base, cycle: Cycle, last: Cycle | None) -> float:
        """The angle by which the branch turned; infinite if the step went too far otherwise."""
        orbit, axis = cycle.orbit, self.family.axis
        moved = abs(orbit.place - base.orbit.place)
        if last is None:
            # The cycles between two close Hopf points are all small.
            places = axis.place([hopf.value for hopf in self.hopfs.values()])
            gaps = np.abs(places - base.orbit.place)
            if moved > 0.03 * gaps[gaps > 1e-9].min(initial=axis.end - axis.start):
                return math.inf
        elif (orbit.quadrature * orbit.swing * base.orbit.swing).sum() <= 0:
            return math.inf
        if moved > 2.5 * (axis.end - axis.start) / _STEPS_PER_RANGE:
            return math.inf
        cosine = (unit(base.tangent, orbit) * cycle.tangent) @ orbit.metric()
        return math.acos(min(max(cosine, -1.0), 1.0))

    def _next_length(self, length: float, turn: float, cycle: Cycle, last: Cycle | None) -> float:
        axis, orbit = self.family.axis, cycle.orbit
        factor = min(_WANTED_TURN / (turn + 1e-9), 1.6 if cycle.iterations < 5 else 0.9)
        limits = [length * max(factor, 0.5), _LONGEST_STEP]
        limits.append((axis.end - axis.start) / _STEPS_PER_RANGE / (abs(cycle.tangent[-1]) + 1e-99))
        change = Orbit(orbit.widths, cycle.tangent).swing
        growth = (orbit.quadrature * orbit.swing * change).sum() / orbit.amplitude**2
        if growth < 0:
            limits.append(-0.55 / growth)
        # Creeping up on the unit circle shows a multiplier that only just crosses it and returns.
        for target in (1, -1) if last else ():
            assert last
            before, now = last.multipliers.test(target), cycle.multipliers.test(target)
            if growth >= 0 and before * now > 0 and 1e-6 < abs(now) < abs(before):
                limits.append(max(1.3 * length * now / (before - now), 0.01))
        return float(min(limits))

    def _sample(self, cycle: Cycle) -> _Sample:
        orbit, floquet = cycle.orbit, cycle.multipliers
        extent = np.sort(self.stepper.flow.states(mesh.extremes(orbit.nodes)), axis=0)
        value = self.family.axis.tidy(float(self.family.axis.value(orbit.place)))
        return _Sample(value, orbit.period, extent, floquet.largest, floquet.stability)

    def _mark_crossings(self, base: Base, length: float, last: Cycle, cycle: Cycle) -> None:
        family, located = self.family, []
        for crossing in crossings(last.multipliers, cycle.multipliers)[0]:
            found = self.stepper.locate(base, length, (last, cycle), crossing.test)
            # Should that fail, the stretch still ends here, but no point is claimed.
            kind = crossing.type if found else None
            located.append((*(found or (length, cycle)), kind))
        for _, there, kind in sorted(located, key=lambda item: item[0]):
            sample = replace(self._sample(there), stability=None)
            if not family.axis.low <= sample.value <= family.axis.high:
                continue
            self.samples.append(sample)
            if kind and _confirmed(kind, last, there, cycle):
                point = family.named(self.stepper.flow.states(there.orbit.nodes[-1, -1]))
                least, most = map(family.named, sample.extent)
                special = SpecialPoint(kind, sample.value, point, is_feasible(family.case, least))
                self.points.append(
                    replace(special, period=sample.period, minimum=least, maximum=most)
                )

    def _leave(self, base: Base, beyond: Cycle) -> _End:
        """Adds the cycle at the very end of the range."""
        axis, start = self.family.axis, base.orbit
        place, value = (
            (axis.end, axis.high) if beyond.orbit.place > axis.end else (axis.start, axis.low)
        )
        share = (place - start.place) / (beyond.orbit.place - start.place)
        if len(self.samples) == 1:
            share = math.sqrt(max(share, 0.0))
        guess = start.moved(share * (beyond.orbit.vector - start.vector))
        guess.vector[-1] = place
        normal = np.zeros_like(guess.vector)
        normal[-1] = 1.0
        if share > 1e-4 and (cycle := self.stepper.solve(guess, normal)):
            self.samples.append(replace(self._sample(cycle), value=value))
        return "range", "it leaves the range"

    def _ending(self, cycle: Cycle, last: Cycle | None) -> _End | None:
        orbit, flow, sample = cycle.orbit, self.stepper.flow, self.samples[-1]
        amplitude, axis = orbit.amplitude, self.family.axis
        self._peak = max(self._peak, amplitude)
        if last is None:
            return None
        if amplitude < min(0.03, 0.1 * self._peak, last.orbit.amplitude):
            if joined := self._hopf_within(sample):
                self.joins = joined
                self.samples.append(_at_hopf(self.hopfs[joined]))
                return "hopf", f"it joins {joined}"
            if amplitude < 1e-4 * self._peak:
                return "stopped", "the cycle shrinks to an equilibrium"
        if amplitude > 1 and self.hopf.criticality == "degenerate":
            if np.ptp(axis.place([sample.value for sample in self.samples])) < 1e-8:
                self.samples = [
                    replace(s, value=self.hopf.value, stability=s.stability and "marginal")
                    if s.stability != "unstable" or s.multiplier < 1.001
                    else replace(s, value=self.hopf.value)
                    for s in self.samples
                ]
                return "family", "closed orbits of every size exist at this one value"
        if self._period_runs_away(1e-8, steps=2):
            return self._endless_period()
        settled = abs(orbit.place - last.orbit.place) < 1e-7
        gone = flow.logarithmic & (orbit.nodes.max(axis=(0, 1)) * flow.units < -16)
        if settled and gone.any() and not gone.all():
            state = self.family.case.states[flow.face.free[gone.argmax()]]
            return "boundary", f"it meets a cycle without {state}"
        sizes = np.abs(sample.extent).max(axis=0)[flow.face.free]
        if (np.arcsinh(sizes / flow.face.scales) > flow.face.horizon).any() and amplitude > 10:
            return "unbounded", "the cycle grows without bound"
        return None

    def _hopf_within(self, sample: _Sample) -> str:
        """The Hopf point that a small cycle is closing in on."""
        axis, found = self.family.axis, []
        middle, swing = sample.extent.mean(axis=0), np.ptp(sample.extent, axis=0)
        moved = np.abs(middle - self.samples[-2].extent.mean(axis=0))
        stride = abs(axis.place(sample.value) - axis.place(self.samples[-2].value))
        for label, hopf in self.hopfs.items():
            gap = abs(axis.place(hopf.value) - axis.place(sample.value))
            inside = np.abs(hopf.x - middle) <= swing + 3 * moved + 1e-7 * np.abs(middle)
            in_tune = abs(hopf.omega * sample.period / (2 * math.pi) - 1) < 0.03
            if label != self.label and inside.all() and in_tune and gap <= 3 * stride + 1e-9:
                found.append((gap, label))
        return min(found)[1] if found else ""

    def _period_runs_away(self, tolerance: float, steps: int) -> bool:
        """The period grows while the parameter and the cycle's extent stand still.

        The extent tells this from a canard explosion, in which only the parameter stands still.
        """
        samples = [sample for sample in self.samples if sample.stability]
        if len(samples) <= steps or samples[-1].period < 2 * min(s.period for s in self.samples):
            return False
        now, axis = samples[-1], self.family.axis
        for earlier in samples[-steps - 1 : -1]:
            growth = math.log(now.period / earlier.period)
            if abs(axis.place(now.value) - axis.place(earlier.value)) >= tolerance * growth:
                return False
            allowed = 0.02 * growth * np.ptp(now.extent, axis=0) + 1e-6 * np.abs(now.extent)
            if (np.abs(now.extent - earlier.extent) > allowed).any():
                return False
        return True

    def _endless_period(self) -> _End:
        return "period", "the period grows without bound, as at a homoclinic or heteroclinic orbit"

    def _stretches(self) -> tuple[CycleStretch, ...]:
        groups: list[list[_Sample]] = [[]]
        for sample in self.samples:
            known = {s.stability for s in groups[-1]} - {None, "marginal"}
            if known and sample.stability not in (*known, None, "marginal"):
                groups.append([groups[-1][-1]])
            groups[-1].append(sample)
            if sample.stability is None and len(groups[-1]) > 1:
                groups.append([sample])
        if len(groups) > 1 and len(groups[-1]) == 1:
            groups.pop()
        return tuple(map(_stretch, groups))


def _confirmed(kind: PointType, before: Cycle, there: Cycle, after: Cycle) -> bool:
    """A multiplier also passes 1 where cycles branch, and two real ones can pass together."""
    if kind == "LPC":
        return bool(before.tangent[-1] * after.tangent[-1] < 0 or abs(there.tangent[-1]) < 1e-6)
    floquet = there.multipliers
    nearest = np.abs(floquet.logarithms).argmin()
    turns = abs(floquet.directions[nearest].imag) > 1e-6
    return bool(abs(floquet.logarithms[nearest]) < 1e-2 and turns == (kind == "NS"))


def _at_hopf(hopf: Hopf) -> _Sample:
    period = 2 * math.pi / hopf.omega
    return _Sample(hopf.value, period, np.array([hopf.x, hopf.x]), hopf.multiplier, None)


def _stretch(samples: list[_Sample]) -> CycleStretch:
    known = [s.stability for s in samples if s.stability and s.stability != "marginal"]
    extents = np.array([sample.extent for sample in samples])
    return CycleStretch(
        stability=known[0] if known else "marginal",
        values=np.array([sample.value for sample in samples]),
        periods=np.array([sample.period for sample in samples]),
        minima=extents[:, 0],
        maxima=extents[:, 1],
        multipliers=np.array([sample.multiplier for sample in samples]),
    )
