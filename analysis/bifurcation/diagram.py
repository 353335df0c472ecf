"""The whole bifurcation diagram of a case in one parameter."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...model.case import Case
from ...model.errors import InputError
from ...solvers.watch import UNWATCHED, Watch
from ..varying import Variation
from .branches import cut_branches, special_points
from .cycles import CycleFollower
from .family import Family
from .hopf import Hopf
from .regimes import describe_regimes
from .result import Diagram, SpecialPoint
from .survey import Survey


def bifurcation_diagram(
    case: Case,
    variation: Variation,
    *,
    everything: bool = False,
    cycles: bool = True,
    watch: Watch = UNWATCHED,
    on_update: Callable[[Diagram], None] | None = None,
) -> Diagram:
    """`everything` keeps branches with negative states.

    `on_update` gets the diagram once the equilibria are done, and again after each cycle branch.
    """
    low, high = _checked_range(case, variation)
    with np.errstate(all="ignore"):
        family = Family(case, variation.name, low, high)
        survey = Survey(family, watch).run()
        branches = tuple(cut_branches(survey.traced, everything))
        found = special_points(survey.traced, everything)
    points = _labelled(point for point, _ in found)
    complete = survey.exhaustive and not survey.lost and not survey.stalls
    continua = any(table.continua for table in survey.tables.values())
    notes = tuple(_notes(survey))
    diagram = Diagram(case, variation.name, low, high, branches, (), points, (), complete, notes)
    hopfs = {point.label: hopf for point, (_, hopf) in zip(points, found, strict=True) if hopf}
    waiting = list(hopfs) if cycles else []
    while True:
        regimes = describe_regimes(diagram, cycles and not waiting, continua)
        diagram = replace(diagram, regimes=regimes, pending=bool(waiting))
        watch.check()
        if on_update:
            on_update(diagram)
        if not waiting:
            watch.report(1.0, "done")
            return diagram
        diagram = _with_cycles(diagram, hopfs, waiting, watch)


def _with_cycles(
    diagram: Diagram, hopfs: Mapping[str, Hopf], waiting: list[str], watch: Watch
) -> Diagram:
    """Follows the first waiting Hopf point, and strikes off any other that its cycles join."""
    done, label = len(hopfs) - len(waiting), waiting.pop(0)
    steps = itertools.count()

    def report(value: float) -> None:
        # The length of a branch is not known beforehand.
        share = 1 - 30 / (30 + next(steps))
        doing = f"cycles from {label}, at {diagram.parameter} = {value:.4g}"
        watch.report(0.4 + 0.6 * (done + share) / len(hopfs), doing)

    with np.errstate(all="ignore"):
        follower = CycleFollower(label, hopfs, watch)
        cycle = replace(follower.follow(report), label=f"C{len(diagram.cycles) + 1}")
    if cycle.joins in waiting:
        waiting.remove(cycle.joins)
    points = _labelled([*diagram.points, *follower.points])
    return replace(diagram, cycles=(*diagram.cycles, cycle), points=points)


def _checked_range(case: Case, variation: Variation) -> tuple[float, float]:
    name = variation.name
    case.with_values({name: 1})
    if not case.model.autonomous:
        cause = "the rates depend on t, so the model has no equilibria to follow"
        raise InputError("equations", cause, "Use a sweep, or replace t by a parameter.")
    low, high = map(float, variation.limits(case))
    if not high - low > 1e-9 * max(abs(low), abs(high)):
        cause = "the range is too narrow" if low < high else "a diagram needs a range"
        raise InputError(f"vary {name}", cause, f"Write it like {name}=0.2:8.")
    return low, high


def _labelled(points: Iterable[SpecialPoint]) -> tuple[SpecialPoint, ...]:
    """Numbers each type by rising value."""
    counts: Counter[str] = Counter()
    result = []
    for point in sorted(points, key=lambda point: point.value):
        counts[point.type] += 1
        result.append(replace(point, label=f"{point.type}{counts[point.type]}"))
    return tuple(result)


def _notes(survey: Survey) -> Iterator[str]:
    name, tables = survey.family.parameter, survey.tables.values()
    if not survey.exhaustive:
        why = "too large to solve exactly" if survey.rational else "not rational"
        yield f"The model is {why}, so the diagram may be incomplete."
    if survey.cropped:
        yield "The equilibria repeat, and only those nearest to zero are followed."
    if continua := [continuum for table in tables for continuum in table.continua]:
        yield f"Continua of equilibria are not drawn, such as {continua[0].description}."
    if survey.lost:
        yield (
            f"An equilibrium at {name} = {survey.lost[0].value:.6g} could not be followed, "
            "as it is a multiple root or the rates are not smooth there. Its branch is missing."
        )
    if survey.stalls:
        values = ", ".join(list(dict.fromkeys(f"{p:.6g}" for p in sorted(survey.stalls)))[:4])
        yield f"A branch could not be followed past {name} = {values}."
