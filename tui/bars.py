"""The row of tabs and the row of keys."""

from collections.abc import Sequence

from rich.cells import cell_len

from ..views.lines import Line, line, text_of
from .actions import TABS, key_for


def tab_labels(current: str, width: int) -> list[tuple[str, Line]]:
    """Each tab's name and label, with its key underlined; as many as fit round the current one."""
    spare = width - sum(len(tab.title) + 1 for tab in TABS)
    gap = " " * (1 + min(max(spare - 2, 0) // len(TABS), 2))
    labels = []
    for tab in TABS:
        at, active = tab.name.index(tab.key), tab.name == current
        style = "bold reverse" if active else ""
        before, key, after = tab.title[:at], tab.title[at], tab.title[at + 1 :]
        label = line(
            ("[" * active + before, style),
            (key, f"bold underline {style}".strip()),
            (after + "]" * active, style),
            gap,
        )
        labels.append((tab.name, label))
    while labels[0][0] != current:
        names = [name for name, _ in labels]
        if sum(len(text_of(label)) for _, label in labels[: names.index(current) + 2]) <= width + 1:
            break
        del labels[0]
    return labels


def key_bar(hints: Sequence[tuple[str, str]], width: int, with_help: bool) -> Line:
    last = [(key_for("help"), "help"), (key_for("quit"), "quit")] if with_help else []

    def size(hint: tuple[str, str]) -> int:
        return cell_len(hint[0]) + len(hint[1]) + 3

    room, shown = width + 2 - sum(map(size, last)), []
    for hint in hints:
        if size(hint) > room:
            break
        room -= size(hint)
        shown.append(hint)
    return [
        part for key, word in (*shown, *last) for part in line((key, "bold cyan"), f" {word}  ")
    ]
