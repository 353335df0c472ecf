"""The two layouts of a computed tab: text to scroll, or a plot above a summary."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from rich.console import RenderableType

from ...views.chart import Chart
from ...views.exports import Exports
from ...views.lines import Line, line, lines_of
from ..actions import key_for
from ..dialogs import Page
from ..scrolling import Scrolling
from .base import ComputedTab, T
from .plot import Plot

if TYPE_CHECKING:
    from ..workbench import Workbench


class TextTab(ComputedTab[T]):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.scrolling = Scrolling()

    def text(self, result: T, width: int) -> RenderableType:
        raise NotImplementedError

    def handlers(self) -> tuple[object, ...]:
        return self, self.scrolling

    def body(self, result: T, width: int, height: int) -> list[Line]:
        lines = self.memo("text", lambda: lines_of(self.text(result, width), width), result, width)
        return self.scrolling.window(lines, height)


class ChartTab(ComputedTab[T]):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.plot = Plot()

    def make_chart(self, result: T) -> Chart:
        raise NotImplementedError

    def chart_options(self) -> tuple[object, ...]:
        """What the chart depends on besides the result."""
        return ()

    def summary(self, result: T, width: int) -> RenderableType:
        raise NotImplementedError

    def chart(self, result: T) -> Chart:
        return self.memo("chart", lambda: self.make_chart(result), result, *self.chart_options())

    def handlers(self) -> tuple[object, ...]:
        return self, self.plot

    def body(self, result: T, width: int, height: int) -> list[Line]:
        below = self.memo(
            "summary", lambda: lines_of(self.summary(result, width), width), result, width
        )
        most = 0 if self.bench.filled else height * 2 // 5
        if len(below) > most:
            more = line(
                (f"... {key_for('details')} shows the other {len(below) - most + 1} lines", "dim")
            )
            below = [*below[: most - 1], more] if most else []
        return (
            self.plot.lines(self.chart(result), width, height - len(below), self.look, self.focused)
            + below
        )

    def exports(self) -> Exports | None:
        """The figure is the chart as it is shown, zoom and all."""
        exports = super().exports()
        if exports is None or self.result is None:
            return None
        chart = self.plot.framed(self.chart(self.result))
        return replace(exports, chart=lambda: chart)

    def do_details(self) -> None:
        if (result := self.result) is not None:
            self.bench.ask(Page(lambda width: self.summary(result, width)))
