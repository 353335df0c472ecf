"""A window on more lines than fit."""

from collections.abc import Sequence

from ..views.lines import Line, line


class Scrolling:
    """Its `do_` methods serve as the actions of whatever shows it."""

    def __init__(self) -> None:
        self.top = 0
        self.page = 1

    def window(self, lines: Sequence[Line], height: int, keep: range | None = None) -> list[Line]:
        """`keep` names lines that must be in view. The last line tells what is out of view."""
        if len(lines) <= height:
            self.top = 0
            return list(lines)
        self.page = rows = max(height - 1, 1)
        if keep:
            self.top = min(max(self.top, keep.stop - rows), keep.start)
        self.top = max(0, min(self.top, len(lines) - rows))
        below = len(lines) - self.top - rows
        parts = [f"↑ {self.top}"] * bool(self.top) + [f"↓ {below}"] * bool(below)
        return [*lines[self.top : self.top + rows], line((f"{'  '.join(parts)} more", "dim"))]

    def move(self, lines: int) -> None:
        self.top = max(0, self.top + lines)

    def do_up(self) -> None:
        self.move(-1)

    def do_down(self) -> None:
        self.move(1)

    def do_page_up(self) -> None:
        self.move(-self.page)

    def do_page_down(self) -> None:
        self.move(self.page)

    def do_first(self) -> None:
        self.move(-(10**9))

    def do_last(self) -> None:
        self.move(10**9)


class Selecting(Scrolling):
    """Here the same actions move a selection among `count` items."""

    def __init__(self) -> None:
        super().__init__()
        self.index = 0
        self.count = 0

    def move(self, lines: int) -> None:
        self.index = max(0, min(self.index + lines, self.count - 1))
