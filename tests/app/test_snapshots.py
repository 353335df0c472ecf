import os
import re
from pathlib import Path

import pytest
from driving import asynchronous, running

from isocline.tui.actions import TABS

FOLDER = Path(__file__).parent / "snapshots"
LOOKS = {"80x24": ((80, 24), False), "160x48": ((160, 48), False), "ascii": ((80, 24), True)}
# A method's cost in milliseconds, and with it the width of that column, differs from run to run.
TIMED = re.compile(r"([│|](?:method|euler|rk4|abm4|pesn|log-midpoint) +\S+ +\S+) +\S+ +(.*)")


def differences(screen, expected):
    """Text must be the same. Rounding on another processor may move a few dots of a curve."""
    pairs = [
        pair
        for new, old in zip(screen.splitlines(), expected.splitlines(), strict=True)
        for pair in zip(new.ljust(200), old.ljust(200), strict=True)
        if pair[0] != pair[1]
    ]
    dots = [pair for pair in pairs if all(each == " " or "⠀" <= each <= "⣿" for each in pair)]
    return [pair for pair in pairs if pair not in dots or len(dots) > 8]


@pytest.mark.parametrize("look", LOOKS)
@asynchronous
async def test_every_tab_looks_as_it_did(look):
    size, ascii_only = LOOKS[look]
    async with running(size=size, ascii_only=ascii_only) as app:
        for tab in TABS:
            screen = await app.press(tab.key) + "\n"
            if tab.name == "compare":
                screen = TIMED.sub(r"\1  ...  \2", screen)
            path = FOLDER / f"{tab.name}-{look}.txt"
            if os.environ.get("ISOCLINE_UPDATE_SNAPSHOTS"):
                path.write_text(screen, encoding="utf-8")
            assert not differences(screen, path.read_text(encoding="utf-8")), screen
            assert screen.isascii() == ascii_only
