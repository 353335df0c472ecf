"""A system of differential equations, without values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from . import limits
from .calculus import jacobian
from .errors import InputError
from .expression import TIME, Expr, symbol, walk
from .notation import is_name
from .scope import Scope


@dataclass(frozen=True)
class Model:
    """Two models are equal when they compute the same, however their text is laid out."""

    states: tuple[str, ...]
    parameters: tuple[str, ...]
    rates: tuple[Expr, ...] = field(repr=False)
    equations: Mapping[str, str] = field(compare=False)
    definitions: Mapping[str, str] = field(compare=False)

    @classmethod
    def parse(
        cls,
        equations: Mapping[str, str],
        parameters: Iterable[str] = (),
        definitions: Mapping[str, str] | None = None,
    ) -> Model:
        states, names = tuple(equations), tuple(parameters)
        _check_names(states, names)
        scope = Scope([*states, *names], definitions)
        rates = tuple(scope.read(text, f"equation for {x}") for x, text in equations.items())
        return cls(states, names, rates, dict(equations), dict(definitions or {}))

    def read(self, text: str, place: str = "") -> Expr:
        """Another formula in this model's names."""
        return self.scope().read(text, place)

    def scope(self) -> Scope:
        """For reading many formulas, with the definitions written out only once."""
        return Scope([*self.states, *self.parameters], self.definitions)

    @cached_property
    def state_symbols(self) -> tuple[Expr, ...]:
        return tuple(map(symbol, self.states))

    @cached_property
    def inputs(self) -> tuple[Expr, ...]:
        """Time, states, parameters: the order in which every program takes its values."""
        return (TIME, *self.state_symbols, *map(symbol, self.parameters))

    @cached_property
    def jacobian(self) -> tuple[tuple[Expr, ...], ...]:
        return jacobian(self.rates, self.state_symbols)

    @cached_property
    def autonomous(self) -> bool:
        return TIME not in walk(self.rates)


def check_name(name: str, place: str = "") -> None:
    if not is_name(name):
        remedy = "Use up to 64 letters, digits and underscores, beginning with a letter."
        raise InputError(place, f"{name[:40]!r} is not a name", remedy)


def _check_names(states: tuple[str, ...], parameters: tuple[str, ...]) -> None:
    if not states:
        raise InputError("equations", "there are none", 'Add one, such as x = "r*x*(1 - x/K)".')
    for kind, names, most in (
        ("equations", states, limits.STATES),
        ("parameters", parameters, limits.PARAMETERS),
    ):
        if len(names) > most:
            raise InputError(kind, f"there are {len(names)}", f"Use at most {most}.")
        for name in names:
            check_name(name, kind)
    for name in parameters:
        if name in states:
            remedy = "Rename one, or give the state's value as its start."
            raise InputError("parameters", f"{name} is also a state", remedy)
