"""Follows a branch of limit cycles until there is a reason to stop."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..equilibria.labels import is_feasible
from . import mesh
from .collocation import Orbit
from .endings import Sample, at_hopf, hopf_ahead, passes, period_runs_away, stretches
from .hopf import Hopf
from .orbits import Base, Cycle, Stepper, crossings, remeshed, unit
from .result import CycleBranch, Ending, PointType, SpecialPoint

_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.04, 0.35, 1e-7
# In radians, for each step.
_WANTED_TURN, _MOST_TURN = 0.2, 0.6
_STEPS_PER_RANGE = 20

_End = tuple[Ending, str]
_STIFF: _End = ("stiff", "the cycle becomes too stiff to resolve")
_ENDLESS: _End = ("period", "the period grows without bound")


class CycleFollower:
    """For one branch. `hopfs` are all the Hopf points, by label."""

    def __init__(
        self,
        stepper: Stepper,
        hopfs: Mapping[str, Hopf],
        work: float,
        on_step: Callable[[float], None],
    ) -> None:
        self._allowance = stepper.work + work
        self.stepper, self.hopfs, self.on_step = stepper, hopfs, on_step
        self.family = stepper.flow.face.family
        self.axis = self.family.axis
        self.samples: list[Sample] = []
        self.points: list[SpecialPoint] = []
        self._start = self._joins = ""
        self._known: list[Sample] = []
        self._peak = 0.0

    def from_hopf(self, label: str) -> CycleBranch:
        self._start = label
        self.samples.append(at_hopf(self.hopfs[label]))
        return self._branch(self._run(self.stepper.base_at(self.hopfs[label]), None))

    def from_cycle(
        self, cycle: Cycle, direction: int, others: Sequence[CycleBranch]
    ) -> CycleBranch:
        """Towards lower values or higher, and no further than where one of the others stopped."""
        self.samples.append(self._sample(cycle))
        self._peak = cycle.orbit.amplitude
        ends = [other.stretches[-1] for other in others]
        self._known = [self.samples[0]] + [
            Sample(s.values[-1], s.periods[-1], np.array([s.minima[-1], s.maxima[-1]]), 0.0, None)
            for s in ends
        ]
        cycle = replace(cycle, tangent=direction * cycle.tangent)
        return self._branch(self._run(Base(cycle.orbit, cycle.tangent, 0 * cycle.tangent), cycle))

    def _branch(self, end: _End) -> CycleBranch:
        if end[0] in ("stiff", "stopped") and period_runs_away(self.samples, self.axis, 1e-3):
            end = _ENDLESS
        present = tuple(self.family.case.states[i] for i in self.stepper.flow.face.free)
        return CycleBranch("", self._start, present, stretches(self.samples), *end, self._joins)

    def _run(self, base: Base, last: Cycle | None) -> _End:
        stepper, length, refined = self.stepper, _FIRST_STEP, 0
        while stepper.work < self._allowance:
            if base.orbit.count > mesh.MOST_INTERVALS:
                return _STIFF
            if length < _SHORTEST_STEP:
                return _STIFF if base.orbit.count > 60 else ("stopped", "no step converges")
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
            if last:
                self._mark_crossings(base, length, last, cycle)
            if not self.axis.start <= cycle.orbit.place <= self.axis.end:
                return self._leave(base, cycle)
            self.samples.append(self._sample(cycle))
            self.on_step(self.samples[-1].value)
            self._peak = max(self._peak, cycle.orbit.amplitude)
            if last and (end := self._meeting(cycle, last) or self._limit(cycle, last)):
                return end
            base = stepper.base_after(base, cycle, length, needs)
            length = self._next_length(length, turn, cycle, last)
            last = cycle
        return "stopped", "the limit on work is reached"

    def _turn(self, base: Base, cycle: Cycle, last: Cycle | None) -> float:
        """The angle by which the branch turned; infinite if the step went too far otherwise."""
        orbit, axis = cycle.orbit, self.axis
        moved = abs(orbit.place - base.orbit.place)
        if last is None:
            # The cycles between two close Hopf points are all small.
            places = axis.place([hopf.value for hopf in self.hopfs.values()])
            gaps = np.abs(places - base.orbit.place)
            if moved > 0.03 * gaps[gaps > 1e-9].min(initial=axis.end - axis.start):
                return math.inf
        elif orbit.swing @ base.orbit.swing <= 0:
            # Through amplitude zero, the branch would run back over itself.
            return math.inf
        if moved > 2.5 * (axis.end - axis.start) / _STEPS_PER_RANGE:
            return math.inf
        cosine = float((unit(base.tangent, orbit) * cycle.tangent) @ orbit.metric)
        return math.acos(min(cosine, 1.0)) if cosine > 0 else math.inf

    def _next_length(self, length: float, turn: float, cycle: Cycle, last: Cycle | None) -> float:
        axis, orbit = self.axis, cycle.orbit
        factor = min(_WANTED_TURN / (turn + 1e-9), 1.6 if cycle.iterations < 5 else 0.9)
        limits = [length * max(factor, 0.5), _LONGEST_STEP]
        limits.append((axis.end - axis.start) / _STEPS_PER_RANGE / (abs(cycle.tangent[-1]) + 1e-99))
        change = Orbit(orbit.count, cycle.tangent)
        limits.append(0.5 / (np.abs(change.logarithms).max() + 1e-99))
        growth = orbit.swing @ change.swing / orbit.amplitude**2
        if growth < 0:
            limits.append(-0.55 / float(growth))
        if last:
            # Creeping up on the unit circle shows a multiplier that only just crosses and returns.
            before, now = last.multipliers.margin, cycle.multipliers.margin
            if last.multipliers.outside == cycle.multipliers.outside and 1e-6 < now < before:
                limits.append(max(1.3 * length * now / (before - now), 0.01))
        return float(min(limits))

    def _sample(self, cycle: Cycle) -> Sample:
        orbit, floquet = cycle.orbit, cycle.multipliers
        extent = np.sort(self.stepper.flow.states(mesh.extremes(orbit.nodes), -math.inf), axis=0)
        value = self.axis.tidy(float(self.axis.value(orbit.place)))
        stability = floquet.stability
        # For a tiny cycle the normal form knows better than a multiplier so near to 1.
        if stability == "marginal" and floquet.neutral == 1 and self._start and self._peak < 0.02:
            l1 = self.hopfs[self._start].l1
            stability = "stable" if l1 < 0 else "unstable" if l1 > 0 else stability
        return Sample(value, orbit.period, extent, floquet.largest, stability)

    def _mark_crossings(self, base: Base, length: float, last: Cycle, cycle: Cycle) -> None:
        family, located = self.family, []
        for crossing in crossings(last.multipliers, cycle.multipliers)[0]:
            if found := self.stepper.locate(base, length, (last, cycle), crossing.test):
                located.append((*found, crossing.type))
        located.sort(key=lambda item: item[0])
        for index, (reached, there, kind) in enumerate(located):
            sample = replace(self._sample(there), stability=None)
            if not self.axis.low <= sample.value <= self.axis.high:
                continue
            # Even a very short stretch needs a cycle inside it, to tell its stability.
            if index and (inner := self.stepper.step(base, (located[index - 1][0] + reached) / 2)):
                self.samples.append(self._sample(inner))
            self.samples.append(sample)
            if _confirmed(kind, last, there, cycle):
                point = family.named(self.stepper.flow.states(there.orbit.nodes[-1, -1]))
                least, most = map(family.named, sample.extent)
                special = SpecialPoint(kind, sample.value, point, is_feasible(family.case, least))
                self.points.append(
                    replace(special, period=sample.period, minimum=least, maximum=most)
                )

    def _leave(self, base: Base, beyond: Cycle) -> _End:
        """Adds the cycle at the very end of the range."""
        axis, start = self.axis, base.orbit
        above = beyond.orbit.place > axis.end
        place, value = (axis.end, axis.high) if above else (axis.start, axis.low)
        share = (place - start.place) / (beyond.orbit.place - start.place or math.inf)
        if self._start and len(self.samples) == 1:
            share = math.sqrt(max(share, 0.0))
        guess = start.moved(share * (beyond.orbit.vector - start.vector))
        guess.vector[-1] = place
        if share > 1e-4 and (cycle := self.stepper.solve_in_place(guess)):
            # This is the cycle that users quote, so it gets a finer mesh.
            finer = remeshed(
                Base(cycle.orbit, cycle.tangent, cycle.tangent), 1.6 * self.stepper.needs(cycle)
            )
            cycle = self.stepper.solve_in_place(finer.orbit) or cycle
            self.samples.append(replace(self._sample(cycle), value=value))
        return "range", "it leaves the range"

    def _meeting(self, cycle: Cycle, last: Cycle) -> _End | None:
        before, now = self.samples[-2:]
        for known in self._known:
            if passes(before, now, known):
                self.samples[-1] = replace(
                    now, value=known.value, period=known.period, extent=known.extent
                )
                return "known", "it returns to cycles already drawn"
        amplitude = cycle.orbit.amplitude
        if amplitude < min(0.03, 0.1 * self._peak, last.orbit.amplitude):
            others = {label: hopf for label, hopf in self.hopfs.items() if label != self._start}
            if label := hopf_ahead(before, now, others, self.axis):
                self._joins = label
                self.samples.append(at_hopf(self.hopfs[label]))
                return "hopf", f"it joins {label}"
            if amplitude < 1e-4 * self._peak:
                return "stopped", "the cycle shrinks to an equilibrium"
        return None

    def _limit(self, cycle: Cycle, last: Cycle) -> _End | None:
        orbit, flow, first = cycle.orbit, self.stepper.flow, self.samples[0]
        degenerate = self._start and self.hopfs[self._start].criticality == "degenerate"
        upright = degenerate and np.ptp(self.axis.place([s.value for s in self.samples])) < 1e-8
        if upright and orbit.amplitude > 1:
            self.samples = [replace(sample, value=first.value) for sample in self.samples]
            return "family", "a whole family of closed orbits exists at this one value"
        if period_runs_away(self.samples, self.axis, 1e-8):
            return _ENDLESS
        settled = abs(orbit.place - last.orbit.place) < 1e-7
        gone = flow.logarithmic & (orbit.nodes.max(axis=(0, 1)) * flow.units < -16)
        if settled and gone.any() and not gone.all():
            state = self.family.case.states[flow.face.free[gone.argmax()]]
            return "boundary", f"it meets a cycle without {state}"
        sizes = np.abs(self.samples[-1].extent).max(axis=0)[flow.face.free]
        if (
            np.arcsinh(sizes / flow.face.scales) > flow.face.horizon
        ).any() and orbit.amplitude > 10:
            return "unbounded", "the cycle grows without bound"
        return None


def _confirmed(kind: PointType, before: Cycle, there: Cycle, after: Cycle) -> bool:
    """A multiplier also passes 1 where cycles branch, and two real ones can pass together."""
    if kind == "LPC":
        slopes = before.tangent[-1], after.tangent[-1]
        # In a canard explosion the parameter is constant to rounding, and its slope has no sign.
        return bool(slopes[0] * slopes[1] < 0 or max(map(abs, slopes)) < 1e-7)
    floquet = there.multipliers
    nearest = np.abs(floquet.logarithms).argmin()
    turns = abs(floquet.directions[nearest].imag) > 1e-6
    return bool(abs(floquet.logarithms[nearest]) < 1e-2 and turns == (kind == "NS"))
