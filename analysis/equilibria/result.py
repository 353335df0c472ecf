"""What the search for equilibria returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

Stability = Literal["stable", "unstable", "marginal"]


@dataclass(frozen=True)
class Equilibrium:
    """An isolated equilibrium. A state or a real part that is zero is exactly 0.0."""

    label: str
    point: Mapping[str, float]
    # No state is negative, or the case allows negative states.
    feasible: bool
    # The states that are not zero.
    present: tuple[str, ...]
    jacobian: tuple[tuple[float, ...], ...]
    # By falling real part, then falling imaginary part. Empty where the Jacobian does not exist.
    eigenvalues: tuple[complex, ...]
    stability: Stability
    # "node", "focus", "saddle", "saddle-focus", "centre", "degenerate" or "undecided".
    kind: str
    # What the user should know besides, such as that linearisation does not settle stability.
    note: str = ""


@dataclass(frozen=True)
class Continuum:
    """A curve or surface of equilibria: the points at which all the formulas are zero."""

    equations: tuple[str, ...]
    dimension: int
    # For example "the line I = 0 (S is free)".
    description: str
    # Whether it has a feasible point; None if that could not be decided.
    feasible: bool | None = None
    # One of its points, feasible if possible.
    point: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Equilibria:
    """Feasible equilibria come first, in the order of the source's labels."""

    equilibria: tuple[Equilibrium, ...]
    continua: tuple[Continuum, ...]
    # True only if none can be missing.
    complete: bool
    # Why the list may be incomplete, or does not apply.
    note: str = ""

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.equilibria)

    def __len__(self) -> int:
        return len(self.equilibria)

    @property
    def feasible(self) -> tuple[Equilibrium, ...]:
        return tuple(equilibrium for equilibrium in self.equilibria if equilibrium.feasible)
