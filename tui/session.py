"""The case being worked on, and its history."""

import time
from collections import deque
from dataclasses import dataclass

from ..model.case import Case
from ..presets.catalogue import catalogue

_MOST_UNDOS = 500
# Changes to one field that follow this closely, as from a held key, are undone together.
_BURST_SECONDS = 0.15


@dataclass(frozen=True)
class _State:
    case: Case
    loaded: Case


class Session:
    """`loaded` is the case as it was opened or last saved."""

    def __init__(self, case: Case, loaded: Case) -> None:
        self.case = case
        self.loaded = loaded
        # The editor's text, while it has not been applied.
        self.draft: str | None = None
        self._undos: deque[_State] = deque(maxlen=_MOST_UNDOS)
        self._redos: deque[_State] = deque()
        self._last_change = ("", 0.0)

    @property
    def changed(self) -> bool:
        return self.case != self.loaded or not self.loaded.origin

    @property
    def precious(self) -> bool:
        """Whether leaving would lose more than a few values tried on a preset."""
        own = self.loaded.origin not in catalogue() or self.case.model != self.loaded.model
        return self.draft is not None or (self.changed and own)

    def change(self, case: Case, loaded: Case | None = None, field: str = "") -> None:
        (last_field, last_time), now = self._last_change, time.monotonic()
        if not (field and field == last_field and now - last_time < _BURST_SECONDS):
            self._undos.append(_State(self.case, self.loaded))
        self._last_change = (field, now)
        self._redos.clear()
        self.case, self.loaded = case, loaded or self.loaded

    def undo(self) -> bool:
        return self._move(self._undos, self._redos)

    def redo(self) -> bool:
        return self._move(self._redos, self._undos)

    def _move(self, source: deque[_State], target: deque[_State]) -> bool:
        if not source:
            return False
        target.append(_State(self.case, self.loaded))
        state = source.pop()
        self.case, self.loaded, self._last_change = state.case, state.loaded, ("", 0.0)
        return True
