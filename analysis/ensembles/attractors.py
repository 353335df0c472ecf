"""Sorts the ends of many runs of one case into attractors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...model.case import Case
from ...solvers.arrays import Array
from ..equilibria.result import Equilibria
from .classes import Indices, distinct
from .fates import CYCLE, EQUILIBRIUM, KINDS, Fates, Kind
from .wording import fate_label, who_survives

_SAME_POINT, _SAME_CYCLE = 1e-4, 1e-3
# More different ends than this, with the same survivors, are a family and not so many attractors.
_MOST_CYCLES, _MOST_POINTS = 8, 30


@dataclass(frozen=True)
class Attractor:
    """Also stands for the runs that are unbounded, and for those that are undecided."""

    kind: Kind
    label: str
    # The share of the random starts that end here, and their number.
    fraction: float = 0.0
    count: int = 0
    # The equilibrium, or a point on the cycle; for a family, that of one of its members.
    point: Mapping[str, float] | None = None
    period: float | None = None
    ranges: Mapping[str, tuple[float, float]] | None = None
    # A continuum of equilibria or of closed orbits, on which the start decides the place.
    family: bool = False
    # Only marginal or unstable: it holds these starts, but need not hold their neighbours.
    attracting: bool = True


def group_fates(
    case: Case, fates: Fates, counted: int, table: Equilibria
) -> tuple[tuple[Attractor, ...], Indices]:
    """The attractors, and each member's. Shares are of the first `counted` members."""
    found: list[tuple[Attractor, Indices]] = []
    columns = [fates.kind, fates.negative, fates.neutral, *fates.survivors.T]
    examples, groups = distinct(columns, len(fates))
    for group, example in enumerate(examples):
        members = np.flatnonzero(groups == group)
        clusters = [members] if fates.kind[example] > CYCLE else _clusters(fates, members)
        for cluster in clusters or [members]:
            attractor = _described(case, fates, cluster, not clusters, table)
            count = int((cluster < counted).sum())
            found.append((replace(attractor, count=count, fraction=count / counted), cluster))
    found.sort(key=lambda pair: (max(KINDS.index(pair[0].kind), CYCLE), -pair[0].count))
    labels = [attractor.label for attractor, _ in found]
    attractors, owners = [], np.empty(len(fates), np.intp)
    for index, (attractor, cluster) in enumerate(found):
        owners[cluster] = index
        if labels.count(attractor.label) > 1:
            number = labels[: index + 1].count(attractor.label)
            attractor = replace(attractor, label=f"{attractor.label} {number}")
        attractors.append(attractor)
    return tuple(attractors), owners


def _clusters(fates: Fates, members: Indices) -> list[Indices]:
    """Empty if they form a family."""
    cycles = fates.kind[members[0]] == CYCLE
    tolerance = _SAME_CYCLE if cycles else _SAME_POINT
    most = _MOST_CYCLES if cycles or fates.neutral[members[0]] else _MOST_POINTS
    clusters: list[Indices] = []
    while len(members):
        if len(clusters) == most:
            # Separate attractors would each have caught several runs.
            if np.median([len(cluster) for cluster in clusters]) < 3 + len(members) / 100:
                return []
            most *= 2
        low, high, periods = fates.low[members], fates.high[members], fates.period[members]
        sizes = np.maximum(np.abs(low[0]), np.abs(high[0]))
        allowed = tolerance * (high[0] - low[0] + 1e-3 * sizes if cycles else sizes)
        same = ((np.abs(low - low[0]) <= allowed) & (np.abs(high - high[0]) <= allowed)).all(axis=1)
        same &= ~(np.abs(periods - periods[0]) > tolerance * periods[0])
        same[0] = True
        clusters.append(members[same])
        members = members[~same]
    return [] if fates.neutral[clusters[0][0]] and len(clusters) > 1 else clusters


def _described(
    case: Case, fates: Fates, members: Indices, family: bool, table: Equilibria
) -> Attractor:
    first, states = members[0], case.states
    kind, negative = KINDS[fates.kind[first]], bool(fates.negative[first])
    low, high = fates.low[members].min(axis=0).tolist(), fates.high[members].max(axis=0).tolist()
    survivors = [state for state, a, b in zip(states, low, high, strict=True) if a or b]
    attractor = Attractor(kind, fate_label(case, kind, survivors, negative))
    if fates.kind[first] > CYCLE:
        return attractor
    point = dict(zip(states, fates.point[first].tolist(), strict=True))
    ranges = dict(zip(states, zip(low, high, strict=True), strict=True))
    who, warning = who_survives(case, survivors), ", goes negative" * negative
    if family:
        words = "continuum" if fates.kind[first] == EQUILIBRIUM else "family of cycles"
        return Attractor(kind, f"{who}: {words}{warning}", point=point, ranges=ranges, family=True)
    if kind == "cycle":
        return replace(attractor, point=point, period=fates.period.item(first), ranges=ranges)
    for row in table:
        if _same_point(np.array(list(row.point.values())), fates.point[first]):
            stable = row.stability == "stable"
            label = f"{row.label} ({who if stable else row.stability}){warning}"
            return Attractor(kind, label, point=row.point, attracting=stable)
    return replace(attractor, point=point, attracting=not fates.neutral[first])


def _same_point(listed: Array, reached: Array) -> bool:
    return bool((np.abs(listed - reached) <= _SAME_POINT * np.abs(listed)).all())
