"""The classes into which a map sorts its cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..equilibria.result import Equilibria

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class MapClass:
    label: str
    # The labels of the feasible equilibria that are stable, and of those that are marginal.
    stable: tuple[str, ...] = ()
    marginal: tuple[str, ...] = ()
    # By simulation: the kind of outcome, and the states that do not die out.
    kind: str | None = None
    survivors: tuple[str, ...] | None = None


UNDEFINED = MapClass("undefined")


def stability_class(stable: Sequence[str], marginal: Sequence[str], continuum: bool) -> MapClass:
    groups = ((stable, "stable"), (marginal, "marginal"))
    parts = [f"{' + '.join(labels)} {word}" for labels, word in groups if labels]
    label = ", ".join([*parts, *["continuum"] * continuum]) or "none stable"
    return MapClass(label, tuple(stable), tuple(marginal))


def class_of(table: Equilibria) -> MapClass:
    stable, marginal = (
        [row.label for row in table.feasible if row.stability == word]
        for word in ("stable", "marginal")
    )
    return stability_class(stable, marginal, has_continuum(table))


def has_continuum(table: Equilibria) -> bool:
    return any(continuum.feasible is not False for continuum in table.continua)


def distinct(columns: Iterable[NDArray[Any]], count: int) -> tuple[Indices, Indices]:
    """Groups rows that agree in every column: a row from each group, and each row's group.

    The columns hold small whole numbers that are not negative.
    """
    keys, span = np.zeros(count, np.int64), 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if span * size > 2**62:
            keys, span = np.unique(keys, return_inverse=True)[1], count
        keys, span = keys * size + column, span * size
    _, examples, groups = np.unique(keys, return_index=True, return_inverse=True)
    return examples, groups


@dataclass(frozen=True)
class Tile:
    """A rectangle of cells. `grid[row][column]` is an index into `classes`."""

    classes: Sequence[MapClass]
    grid: Indices
    # Cells that took the slow way: by the table of equilibria, or by a run of their own.
    slow: int = 0
    complete: bool = True
