"""A picture, described once. `terminal.py` draws it in characters and `figures.py` saves it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..solvers.arrays import Array

Limits = tuple[float, float]
# The colour of helping lines and marks, as opposed to the numbered colours of the data.
MUTED = -1


@dataclass(frozen=True)
class Series:
    """A curve, which NaN breaks. Series with the same label share one entry in the legend."""

    x: Array
    y: Array
    label: str = ""
    colour: int = 0
    style: Literal["solid", "dashed", "points"] = "solid"


@dataclass(frozen=True)
class Mark:
    """One ASCII character at a point, with `text` beside it where there is room."""

    x: float
    y: float
    symbol: str
    text: str = ""
    # What the symbol means, for the legend.
    label: str = ""
    colour: int | None = None


@dataclass(frozen=True)
class Cells:
    """A map of classes. `grid[row of y][column of x]` indexes `labels`; -1 is blank."""

    # The cells' centres, rising.
    x: Array
    y: Array
    grid: NDArray[np.integer]
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Space:
    """What a projected chart shows, so that a saved figure can have three true axes."""

    # Points of shape (rows, 3), with the series or the mark that they were projected to.
    curves: tuple[tuple[Array, Series], ...]
    marks: tuple[tuple[Array, Mark], ...]
    labels: tuple[str, ...]
    azimuth: float
    elevation: float


@dataclass(frozen=True)
class Chart:
    """Limits that are None are fitted to the data. All text is plain, never markup."""

    series: tuple[Series, ...] = ()
    marks: tuple[Mark, ...] = ()
    cells: Cells | None = None
    x_label: str = ""
    y_label: str = ""
    title: str = ""
    x_limits: Limits | None = None
    y_limits: Limits | None = None
    x_log: bool = False
    y_log: bool = False
    # Set for a projection, whose own two axes mean nothing.
    space: Space | None = None
    # Flow directions: rows of x, y, dx, dy.
    arrows: Array | None = None
    # A vertical line at x if y is None, or else a cross at the point. Terminal only.
    cursor: tuple[float, float | None] | None = None
