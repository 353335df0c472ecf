"""The widget that every part of the screen is made of."""

from collections.abc import Callable

from rich.segment import Segment
from textual import events
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from ..views.lines import Line


class Area(Widget):
    """Shows the lines that `source(width, height)` gives, and sends only those that changed."""

    ALLOW_SELECT = False

    def __init__(
        self,
        id: str,
        source: Callable[[int, int], list[Line]],
        clicked: Callable[[int, int], None] | None = None,
    ) -> None:
        super().__init__(id=id)
        self._source = source
        self._clicked = clicked
        self.lines: list[Line] = []

    def redraw(self) -> None:
        width, height = self.size
        if not (self.display and width and height):
            return
        old, self.lines = self.lines, self._source(width, height)[:height]
        changed = [y for y in range(height) if old[y : y + 1] != self.lines[y : y + 1]]
        if changed:
            self.refresh(*(Region(0, y, width, 1) for y in changed))

    def on_resize(self) -> None:
        self.redraw()
        self.refresh()

    def on_click(self, event: events.Click) -> None:
        if self._clicked:
            self._clicked(event.x, event.y)

    def render_line(self, y: int) -> Strip:
        line = self.lines[y] if y < len(self.lines) else []
        fitted = Segment.adjust_line_length(line, self.size.width)
        return Strip(Segment.apply_style(fitted, self.rich_style), self.size.width)
