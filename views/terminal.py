"""Draws a chart in characters: the legend above, ticks beside and below, and marks on top."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style

from ..solvers.arrays import Array
from .axes import Axis, chart_axes
from .canvas import Cell, Grid, blank, draw_layers
from .chart import MUTED, Cells, Chart, Series
from .lines import Line
from .look import Look
from .raster import Dots, rasterise

_DOTS = {"braille": (2, 4, "braille"), "blocks": (2, 2, "hd"), "ascii": (1, 1, "")}
_SYMBOLS = "*+=%&~$"
_FAINT_SYMBOLS = ".:',`;"
_CLASS_SYMBOLS = "#.o/x=+%:~&$ABCDFGHJKLMNPQRSTUVWYZ"
_ARROWS = "→↗↑↖←↙↓↘"
_CURSOR = -2
SMALLEST = (20, 5)


@dataclass(frozen=True)
class Picture:
    """`grid` is the canvas alone; `lines` adds all that surrounds it."""

    x_axis: Axis
    y_axis: Axis
    grid: Grid
    above: list[list[Cell]]
    beside: list[str]
    below: list[str]
    look: Look

    @property
    def size(self) -> tuple[int, int]:
        return len(self.grid[0]), len(self.grid)

    def lines(self, cursor: tuple[float, float | None] | None = None) -> list[Line]:
        rows = self._with_cursor(*cursor) if cursor else self.grid
        muted = _style(self.look, MUTED)
        return [
            *(self._segments(row) for row in self.above),
            *(
                [Segment(label[:-1]), Segment(label[-1:], muted), *self._segments(row)]
                for label, row in zip(self.beside, rows, strict=True)
            ),
            *([Segment(text, None if index else muted)] for index, text in enumerate(self.below)),
        ]

    def _segments(self, row: list[Cell]) -> Line:
        return [
            Segment("".join(character for character, _ in cells), _style(self.look, colour))
            for colour, cells in groupby(row, key=lambda cell: cell[1])
        ]

    def _with_cursor(self, x: float, y: float | None) -> Grid:
        width, height = self.size
        rows = [list(row) for row in self.grid]
        column = _place(self.x_axis.share(x), width)
        level = None if y is None else _place(self.y_axis.share(y), height)
        if column is None:
            return rows
        if level is not None:
            rows[-1 - level][column] = ("+", _CURSOR)
        elif y is None:
            for row in rows:
                row[column] = ("│" if row[column][0] == " " else row[column][0], None)
        return rows


@lru_cache(maxsize=1024)
def _style(look: Look, colour: int | None) -> Style | None:
    if colour == _CURSOR:
        return Style(reverse=True, bold=True)
    return Style(color=look.colour(colour)) if colour is not None and look.colours else None


def _place(share: float | Array, count: int) -> int | None:
    return min(int(share * count), count - 1) if -1e-9 <= share <= 1 + 1e-9 else None


def draw(chart: Chart, width: int, height: int, look: Look) -> Picture:
    """The picture has exactly `height` lines, if that is at least `SMALLEST`."""
    width, height = max(width, SMALLEST[0]), max(height, SMALLEST[1])
    x_axis, y_axis = chart_axes(chart)
    above = _legend(chart, look, width, max(1, (height - 2) // 3))
    rows = height - len(above) - (0 if chart.space else 2)
    beside = [""] * rows if chart.space else _y_ticks(y_axis, rows, width // 2)
    columns = width - len(beside[0])
    grid = _curves(chart, x_axis, y_axis, columns, rows, look)
    if chart.cells:
        _fill_classes(grid, chart.cells, x_axis, y_axis)
    if chart.arrows is not None:
        _add_arrows(grid, chart.arrows, x_axis, y_axis, look)
    _add_marks(grid, chart, x_axis, y_axis)
    below = [] if chart.space else _x_ticks(x_axis, chart.x_label, len(beside[0]), columns)
    return Picture(x_axis, y_axis, grid, above, beside, below, look)


def _symbol(series: Series) -> str:
    if series.style == "dashed" or series.colour == MUTED:
        return _FAINT_SYMBOLS[max(series.colour, 0) % len(_FAINT_SYMBOLS)]
    return _SYMBOLS[series.colour % len(_SYMBOLS)]


def _stamped(chart: Chart, look: Look) -> bool:
    """Without colour, each curve carries its symbol here and there."""
    colours = {series.colour for series in chart.series if series.label}
    return not look.colours and not look.ascii and len(colours) > 1


def _curves(chart: Chart, x_axis: Axis, y_axis: Axis, columns: int, rows: int, look: Look) -> Grid:
    across, up, marker = _DOTS[look.charset]
    merged: dict[tuple[str, int], Dots] = {}
    for series in sorted(chart.series, key=lambda series: series.colour != MUTED):
        # Whole characters are too coarse for gaps; there a faint symbol stands for dashes.
        style = "solid" if look.ascii and series.style == "dashed" else series.style
        x, y = x_axis.share(series.x), y_axis.share(series.y)
        dots = rasterise(x, y, columns * across, rows * up, style)
        key = (_symbol(series), series.colour)
        merged[key] = merged[key] | dots if key in merged else dots
    if not merged:
        return blank(columns, rows)
    layers = [(dots, marker or symbol, colour) for (symbol, colour), dots in merged.items()]
    grid = draw_layers(layers, columns, rows)
    if _stamped(chart, look):
        for number, ((symbol, colour), dots) in enumerate(merged.items()):
            covered = np.argwhere(dots & (colour != MUTED))
            for stamp in range(3 if len(covered) else 0):
                i, j = covered[int(len(covered) * (stamp + (number + 1) / (len(merged) + 1)) / 3)]
                grid[-1 - j // up][i // across] = (symbol, colour)
    return grid


def _class_symbol(index: int) -> str:
    return _CLASS_SYMBOLS[index % len(_CLASS_SYMBOLS)]


def _fill_classes(grid: Grid, cells: Cells, x_axis: Axis, y_axis: Axis) -> None:
    def nearest(centres: Array, axis: Axis, count: int) -> NDArray[np.intp]:
        shares = axis.share(centres)
        return np.searchsorted((shares[1:] + shares[:-1]) / 2, (np.arange(count) + 0.5) / count)

    picked = np.ix_(nearest(cells.y, y_axis, len(grid)), nearest(cells.x, x_axis, len(grid[0])))
    for row, classes in zip(reversed(grid), cells.grid[picked].tolist(), strict=True):
        for column, index in enumerate(classes):
            if index >= 0 and row[column][0] == " ":
                row[column] = (_class_symbol(index), index)


def _add_arrows(grid: Grid, arrows: Array, x_axis: Axis, y_axis: Axis, look: Look) -> None:
    width, height = len(grid[0]), len(grid)
    with np.errstate(all="ignore"):
        x, y, dx, dy = arrows.T
        # A character is about twice as tall as it is wide.
        across = dx / (x * math.log(10) if x_axis.log else 1) / (x_axis.high - x_axis.low) * width
        up = dy / (y * math.log(10) if y_axis.log else 1) / (y_axis.high - y_axis.low) * height * 2
    for share_x, share_y, a, b in zip(x_axis.share(x), y_axis.share(y), across, up, strict=True):
        column, level = _place(share_x, width), _place(share_y, height)
        if column is None or level is None or not 0 < math.hypot(a, b) < math.inf:
            continue
        if grid[-1 - level][column][0] == " ":
            # ASCII has no slanted arrowheads.
            turn = math.atan2(b, a) / math.pi
            direction = 2 * round(turn * 2) if look.ascii else round(turn * 4)
            grid[-1 - level][column] = (_ARROWS[direction % 8], MUTED)


def _add_marks(grid: Grid, chart: Chart, x_axis: Axis, y_axis: Axis) -> None:
    width, height = len(grid[0]), len(grid)
    placed, taken = [], set()
    for mark in chart.marks:
        column, level = _place(x_axis.share(mark.x), width), _place(y_axis.share(mark.y), height)
        if column is not None and level is not None:
            row = height - 1 - level
            if mark.symbol:
                grid[row][column] = (mark.symbol, mark.colour)
                taken.add((row, column))
            placed.append((mark, row, column))
    # Where marks share a place, the one on top gets its text first.
    for mark, row, column in reversed(placed):
        size = len(mark.text)
        if cell_len(mark.text) != size:
            continue
        for line, first in (
            (row, column + 1),
            (row, column - size),
            (row - 1, column),
            (row + 1, column),
        ):
            room = {(line, first + offset) for offset in range(size)}
            if 0 <= line < height and 0 <= first <= width - size and not room & taken:
                grid[line][first : first + size] = [(letter, None) for letter in mark.text]
                taken |= room | {(line, first - 1), (line, first + size)}
                break


def _legend(chart: Chart, look: Look, width: int, most_lines: int) -> list[list[Cell]]:
    entries: dict[str, Cell] = {}
    for series in chart.series:
        if look.ascii or _stamped(chart, look):
            sample = _symbol(series) * 2
        else:
            sample = {"solid": "──", "dashed": "--", "points": "··"}[series.style]
        entries.setdefault(series.label, (sample, series.colour))
    for index, label in enumerate(chart.cells.labels if chart.cells else ()):
        entries.setdefault(label, (_class_symbol(index) * 2, index))
    for mark in chart.marks:
        entries.setdefault(mark.label, (mark.symbol, mark.colour))
    entries.pop("", None)
    heading = chart.title if chart.space else chart.y_label
    lines: list[list[Cell]] = [
        [(set_cell_size(heading, min(cell_len(heading), width)) + "  ", None)] * bool(heading)
    ]
    for done, (label, (sample, colour)) in enumerate(entries.items()):
        room = width - sum(cell_len(text) for text, _ in lines[-1])
        size = len(sample) + 1 + cell_len(label)
        if len(lines) == most_lines and size + 5 * (done < len(entries) - 1) > room:
            lines[-1].append((f"+{len(entries) - done}", MUTED))
            break
        if size > room and lines[-1]:
            lines.append([])
        lines[-1] += [(sample, colour), (f" {label}  ", None)]
    return lines


def _y_ticks(axis: Axis, rows: int, widest: int) -> list[str]:
    labels = {
        _place(share, rows): text[:widest]
        for share, text in axis.ticks(max(2, min(rows * 2 // 3, 10)))
    }
    # A fixed least width keeps the canvas from jumping as values change.
    size = max(4, *map(len, labels.values()), 0)
    return [
        f"{labels[level]:>{size}}┤" if level in labels else f"{'':>{size}}│"
        for level in reversed(range(rows))
    ]


def _x_ticks(axis: Axis, label: str, margin: int, columns: int) -> list[str]:
    rule, text = ["─"] * columns, ""
    label = f" {label[: columns // 3]}" if label else ""
    for share, tick in axis.ticks(max(2, min(columns // 8, 10))):
        column = _place(share, columns)
        if column is None:
            continue
        rule[column] = "┬"
        first = min(margin + column - len(tick) // 2, margin + columns - len(tick))
        if first > len(text):
            text = text.ljust(first) + tick
    return [" " * (margin - 1) + "└" + "".join(rule[: columns - cell_len(label)]) + label, text]
