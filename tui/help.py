"""The page of keys and the palette, both made from the registry of actions."""

from __future__ import annotations

from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

from rich.console import Group, RenderableType
from rich.text import Text

from ..views.tables import plain_table
from .actions import ACTIONS, Action, key_for, key_text
from .dialogs import Page
from .picker import Item, Picker

if TYPE_CHECKING:
    from .workbench import Workbench


def _keys(action: Action) -> str:
    return " ".join(map(key_text, action.keys))


def help_page(bench: Workbench) -> Page:
    def content(width: int) -> RenderableType:
        parts: list[RenderableType] = [
            Text.assemble(
                ("Pick a value with ↑↓, then nudge it with ←→ or type a number. ", "bold"),
                f"Everything follows at once. {key_for('open')} opens another case, and the "
                "underlined letters open the tabs.",
            ),
            "",
            Text.assemble((f"{bench.entry.title}: ", "bold"), bench.tab.help if bench.tab else ""),
        ]
        for group, actions in groupby(ACTIONS, key=lambda action: action.group):
            table = plain_table(["", ""], widths=[14, max(width - 16, 10)])
            for action in actions:
                if group != "This tab" or bench.handler(action):
                    table.add_row(Text(_keys(action), "bold cyan"), action.description)
            if table.row_count:
                parts += ["", Text(group, "bold"), table]
        return Group(*parts)

    return Page(content)


def palette(bench: Workbench) -> Picker:
    items = [
        Item(
            action.group,
            key_text(action.keys[0]),
            action.description,
            partial(bench.perform, action),
        )
        for action in ACTIONS
        if action.group != "Moving" and action.name != "palette" and bench.handler(action)
    ]
    return Picker("Do:", items)
