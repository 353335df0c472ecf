"""Opens a case file, whatever its format."""

from pathlib import Path

from .case import Case
from .reading import case_from_toml


def read_case(path: Path) -> Case:
    return case_from_toml(path.read_text(encoding="utf-8"), str(path))
