"""Reads a case from the TOML of a case file."""

import sys
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from .case import VIEW_KINDS, Case, View
from .errors import InputError, suggest
from .notation import plain, printable
from .numbers import parse_number
from .settings import SolverSettings, parse_method
from .system import Model

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FORMAT = 1
Table = Mapping[str, Any]


def parse_toml(text: str) -> dict[str, Any]:
    """Floats arrive as `Decimal`, so that 0.1 is one tenth and 3.00 keeps its digits."""
    try:
        data: dict[str, Any] = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError("", f"this is not valid TOML: {error}", "Correct that line.") from None
    return data


def case_from_toml(text: str, origin: str = "") -> Case:
    try:
        return case_from_table(parse_toml(text), origin, text)
    except InputError as error:
        raise error.within(origin) from None


def case_from_table(data: Table, origin: str = "", text: str = "") -> Case:
    parameters = {
        name: parse_number(value, f"parameter {name}")
        for name, value in _table(data, "parameters").items()
    }
    model = Model.parse(_texts(data, "equations"), parameters, _texts(data, "definitions"))
    initial = _start(_table(data, "initial"), model, dict.fromkeys(model.states, Fraction(1)))
    view = _table(data, "view")
    if view.get("kind", "time") not in VIEW_KINDS:
        raise InputError("view", "unknown kind", suggest(str(view["kind"]), VIEW_KINDS))
    return Case(
        model=model,
        parameters=parameters,
        initial=initial,
        solver=SolverSettings().updated(_table(data, "solver")),
        nonnegative=data.get("nonnegative", True),
        more_starts=tuple(_start(start, model, initial) for start in data.get("starts", ())),
        infected=tuple(data.get("infected", ())),
        new_infections=_texts(data, "new_infections"),
        outputs=_texts(data, "outputs"),
        title=printable(data.get("title", "")),
        source=printable(data.get("source", "")),
        description=printable(data.get("description", "")),
        notes=tuple(map(printable, data.get("notes", ()))),
        meanings=_texts(data, "meanings"),
        labels={label: tuple(who) for label, who in _table(data, "labels").items()},
        chosen=tuple(data.get("chosen", ())),
        view=View(
            view.get("kind", "time"),
            tuple(view.get("axes", ())),
            view.get("log", False),
            tuple(map(parse_method, view.get("overlay", ()))),
        ),
        claims=tuple(data.get("claims", ())),
        origin=origin,
        text=text,
    )


def _table(data: Table, key: str) -> dict[str, Any]:
    return {plain(name): value for name, value in data.get(key, {}).items()}


def _texts(data: Table, key: str) -> dict[str, str]:
    return {name: str(value) for name, value in _table(data, key).items()}


def _start(table: Table, model: Model, defaults: Mapping[str, Fraction]) -> dict[str, Fraction]:
    for name in table:
        if name not in model.states:
            raise InputError("initial", f"{name} is not a state", suggest(name, model.states))
    return {**defaults, **{x: parse_number(value, f"start of {x}") for x, value in table.items()}}
