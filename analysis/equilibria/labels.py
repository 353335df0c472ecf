"""Names for equilibria, which depend on who is present and so last as parameters move."""

from collections.abc import Iterable, Mapping, Sequence
from string import ascii_lowercase

from ...model.case import Case

Point = Mapping[str, float]


def present_at(case: Case, point: Point) -> tuple[str, ...]:
    return tuple(state for state in case.states if point[state] != 0)


def is_feasible(case: Case, point: Point) -> bool:
    return not case.nonnegative or all(value >= 0 for value in point.values())


def stem(case: Case, point: Point) -> str:
    """The label of this point if no other has the same states present. A zero must be 0.0."""
    present = present_at(case, point)
    if not is_feasible(case, point):
        letters = "NMX"
    elif (label := case.label_for(present)) is not None:
        return label
    else:
        letters = "PQR" if case.labels else "E"
    taken = {label[:1] for label in case.labels}
    letter = next((letter for letter in letters if letter not in taken), letters[0])
    places = [i for i, state in enumerate(case.states) if state in present]
    if len(case.states) <= 9:
        name = letter + ("".join(str(i + 1) for i in places) or "0")
    else:
        name = f"{letter}{sum(1 << i for i in places):X}"
    return _unused(name, case.labels)


def label_points(case: Case, points: Sequence[Point]) -> list[str]:
    """A different label for each point. Those that share a stem get a, b... in rising order."""
    groups: dict[str, list[int]] = {}
    for i, point in enumerate(points):
        groups.setdefault(stem(case, point), []).append(i)
    labels = [""] * len(points)
    taken = {*case.labels, *groups}
    for name, members in groups.items():
        members.sort(key=lambda i: [points[i][state] for state in case.states])
        for rank, i in enumerate(members):
            labels[i] = name if len(members) == 1 else _unused(name + _suffix(rank), taken)
            taken.add(labels[i])
    return labels


def listing_order(case: Case, points: Sequence[Point]) -> list[int]:
    """Indices: feasible points first, in the source's order, then by who is present."""
    ranks = {frozenset(who): rank for rank, who in reversed(list(enumerate(case.labels.values())))}

    def key(i: int) -> tuple[object, ...]:
        values = [points[i][state] for state in case.states]
        present = frozenset(present_at(case, points[i]))
        rank = ranks.get(present, len(case.labels))
        absent = [value == 0 for value in values]
        return not is_feasible(case, points[i]), rank, len(present), absent, values

    return sorted(range(len(points)), key=key)


def _suffix(rank: int) -> str:
    return (_suffix(rank // 26 - 1) if rank >= 26 else "") + ascii_lowercase[rank % 26]


def _unused(name: str, taken: Iterable[str]) -> str:
    while name in taken:
        name += "'"
    return name
