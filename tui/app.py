"""The Textual app, which hands every key to the screen in front."""

from collections.abc import Sequence

from textual import events
from textual.app import App
from textual.filter import LineFilter

from ..model.case import Case
from .appearance import Appearance
from .session import Session
from .workbench import Workbench


class IsoclineApp(App[None], inherit_bindings=False):
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    TITLE = "Isocline"
    bench: Workbench

    def __init__(
        self,
        case: Case,
        loaded: Case | None = None,
        ascii_only: bool = False,
        jobs: int | None = None,
    ) -> None:
        super().__init__()
        self.session = Session(case, loaded or case)
        self.appearance = Appearance(self, ascii_only)
        self.jobs = jobs

    def get_default_screen(self) -> Workbench:
        self.bench = Workbench(self.session, self.appearance, self.jobs)
        return self.bench

    def get_line_filters(self) -> Sequence[LineFilter]:
        return self.appearance.filters(super().get_line_filters())

    async def on_event(self, event: events.Event) -> None:
        """Keys are handled here and now, so that a burst of them is taken in order."""
        if isinstance(event, events.Key):
            printed = event.character if event.is_printable and event.key != "space" else None
            await self._press(printed or event.key)
        elif isinstance(event, events.Paste):
            self.screen.paste(event.text)  # type: ignore[attr-defined]
        else:
            await super().on_event(event)

    async def _press(self, key: str) -> None:
        if self.screen is self.bench:
            self.bench.press(key)
            await self.bench.show_editor()
        else:
            await self.screen.press(key)  # type: ignore[attr-defined]

    def on_mouse_scroll_down(self) -> None:
        self._scroll("down")

    def on_mouse_scroll_up(self) -> None:
        self._scroll("up")

    def _scroll(self, key: str) -> None:
        if self.screen is self.bench:
            self.bench.press(key)

    def on_unmount(self) -> None:
        self.bench.close()
