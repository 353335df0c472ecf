"""Finds the presets. One file holds a study: a case file, with its variations under [cases]."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ..model.case import Case
from ..model.errors import InputError, closest
from ..model.reading import case_from_table, parse_toml

DEFAULT_PRESET = "leslie-gower/2"
# A case with equations of its own takes only these from its study.
_ALWAYS_INHERITED = ("format", "source")
_ADDED_TO = ("claims", "notes", "chosen")


@dataclass(frozen=True)
class Preset:
    id: str
    title: str
    study: str
    study_title: str
    table: Mapping[str, Any] = field(repr=False)


def _merged(study: Mapping[str, Any], variation: Mapping[str, Any]) -> dict[str, Any]:
    own_model = "equations" in variation
    merged = {
        key: value for key, value in study.items() if key in _ALWAYS_INHERITED or not own_model
    }
    for key, value in variation.items():
        if isinstance(value, dict):
            merged[key] = {**merged.get(key, {}), **value}
        elif key in _ADDED_TO:
            merged[key] = [*merged.get(key, ()), *value]
        else:
            merged[key] = value
    return merged


@cache
def catalogue() -> dict[str, Preset]:
    files = Path(__file__).parent.glob("*.toml")
    studies = {path.stem: parse_toml(path.read_text(encoding="utf-8")) for path in files}
    found = {}
    for name in sorted(studies, key=lambda name: studies[name]["study"]["order"]):
        base = studies[name]
        heading, cases = base.pop("study"), base.pop("cases")
        for key, variation in cases.items():
            table = _merged(base, variation)
            preset = Preset(f"{name}/{key}", table["title"], name, heading["title"], table)
            found[preset.id] = preset
    return found


def load(name: str | Path) -> Case:
    """The preset with this id, or the case in the .toml or .ode file at this path."""
    if isinstance(name, str) and name in catalogue():
        return case_from_table(catalogue()[name].table, name)
    path = Path(name)
    if path.suffix or _is_file(path):
        from ..model.files import read_case

        return read_case(path)
    in_study = [preset.id for preset in catalogue().values() if preset.study == str(name)]
    if in_study:
        raise InputError(str(name), "this is a study", f"Choose one of {', '.join(in_study)}.")
    meant = closest(str(name), catalogue())
    remedy = f"Did you mean {meant}?" if meant else "`isocline presets` lists the presets."
    raise InputError(str(name)[:80], "there is no such preset or file", remedy)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False
