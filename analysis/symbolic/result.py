"""What the derivation of formulas returns. Every formula is text in the case file's syntax."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ..equilibria.result import Stability
from .routh import RouthTable

Rows = tuple[tuple[str, ...], ...]
# "pending" only in the updates on the way; "failed" comes with a note that says why.
Status = Literal["done", "pending", "failed"]


@dataclass(frozen=True)
class Threshold:
    """A condition solved for one parameter."""

    parameter: str
    # Where it holds while the other parameters keep their values; an end may be infinite.
    ranges: tuple[tuple[float, float], ...]
    # Such as "beta < c/K", or empty if the bounds have no short formula.
    text: str = ""
    # What is true now and keeps the inequality pointing this way.
    provided: str = ""


@dataclass(frozen=True)
class Condition:
    text: str
    # For each of the equilibrium's `solutions`; None where it has no value.
    holds: tuple[bool | None, ...]
    # "never": false for all positive parameters. "marginal": its two sides are always equal.
    # "exists": a stability condition that is also one for existence.
    kind: Literal["", "never", "marginal", "exists"] = ""
    threshold: Threshold | None = None


@dataclass(frozen=True)
class Root:
    """A coordinate that makes a polynomial zero."""

    state: str
    polynomial: str
    # The highest first.
    coefficients: tuple[str, ...]

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1


@dataclass(frozen=True)
class Factor:
    """A factor of the characteristic polynomial."""

    text: str
    # Those after the leading 1. Of a quadratic: minus the trace, and the determinant.
    coefficients: tuple[str, ...]
    # Of a linear factor.
    eigenvalue: str = ""
    # Of any other, in terms of its coefficients.
    routh: RouthTable[str] | None = None


@dataclass(frozen=True)
class Solution:
    """An equilibrium's formulas at the current values."""

    # As in the numerical table.
    label: str
    # NaN where a formula has no value.
    point: Mapping[str, float]
    exists: bool
    # None if it does not exist, or has no Jacobian.
    stability: Stability | None = None
    # The table of the whole characteristic polynomial, its coefficients from the leading 1 on,
    # and how many eigenvalues lie right of the imaginary axis and on it.
    routh: RouthTable[float] | None = None
    characteristic: tuple[float, ...] = ()
    unstable_roots: int = 0
    marginal_roots: int = 0
    # For each factor, its coefficients and its table.
    factor_values: tuple[tuple[float, ...], ...] = ()
    factor_tables: tuple[RouthTable[float] | None, ...] = ()


@dataclass(frozen=True)
class EquilibriumFormulas:
    """The equilibria that share one set of formulas."""

    label: str
    present: tuple[str, ...]
    # A coordinate that is a root, is free or has no closed form stands for itself.
    point: Mapping[str, str]
    roots: tuple[Root, ...]
    # Formulas that are zero here and could not be solved.
    equations: tuple[str, ...]
    # The states that take any value along a continuum; it is judged where they are at the start.
    free: tuple[str, ...]
    # Abbreviations, each in terms of those before it: first for the point, then for stability.
    where: Mapping[str, str]
    exists_if: tuple[Condition, ...]
    # A closed form has one, whether it exists now or not; a polynomial has its feasible roots.
    solutions: tuple[Solution, ...]
    # Of the linearisation, to which the fields below belong.
    status: Status = "pending"
    stable_if: tuple[Condition, ...] = ()
    jacobian: Rows = ()
    factors: tuple[Factor, ...] = ()
    note: str = ""

    @property
    def closed(self) -> bool:
        """Every coordinate is a formula in the parameters."""
        return not (self.roots or self.equations or self.free)

    @property
    def exists(self) -> bool:
        return any(solution.exists for solution in self.solutions)

    @property
    def eigenvalues(self) -> tuple[str, ...]:
        """Those that split off."""
        return tuple(factor.eigenvalue for factor in self.factors if factor.eigenvalue)

    @property
    def characteristic(self) -> str:
        texts = [factor.text for factor in self.factors]
        parts = []
        for text in dict.fromkeys(texts):
            base = text if text.isidentifier() or len(texts) == 1 else f"({text})"
            parts.append(base if texts.count(text) == 1 else f"{base}^{texts.count(text)}")
        return "*".join(parts)


@dataclass(frozen=True)
class Elasticity:
    """The per cent change of R0 for a change of one per cent in the parameter."""

    parameter: str
    value: float
    formula: str = ""


@dataclass(frozen=True)
class Reproduction:
    """R0, by the next-generation matrix."""

    # Empty if there is none. States in it take their values at `point`.
    formula: str
    value: float
    # The disease-free equilibrium.
    label: str
    point: Mapping[str, float]
    # Infected state -> the terms that count as new infections, and whether the case chose any.
    new_infections: Mapping[str, str]
    overridden: bool
    elasticities: tuple[Elasticity, ...]
    # New infections, transfers, and F times the inverse of V.
    f_matrix: Rows = ()
    v_matrix: Rows = ()
    next_generation: Rows = ()
    # If there is no formula: R0 is the largest of their roots.
    polynomials: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Formulas:
    states: tuple[str, ...]
    parameters: tuple[str, ...]
    # The variable of characteristic polynomials: "lambda", unless the model uses that name.
    variable: str
    solve_for: str | None = None
    jacobian: Rows = ()
    equilibria: tuple[EquilibriumFormulas, ...] = ()
    continua: tuple[EquilibriumFormulas, ...] = ()
    r0: Reproduction | None = None
    # Why there is no R0.
    r0_note: str = ""
    # False in the updates on the way.
    finished: bool = True
    # True if every piece was derived, and the formulas give every feasible equilibrium.
    complete: bool = True
    # What was assumed, and what is missing.
    assumptions: str = ""
    notes: tuple[str, ...] = ()

    def labelled(self, label: str) -> EquilibriumFormulas | None:
        """By its own label, or by that of one of its solutions."""
        found = [
            e for e in self.equilibria if any(s.label == label for s in e.solutions if s.exists)
        ]
        return next(iter(found or [e for e in self.equilibria if e.label == label]), None)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON."""
        from .export import formulas_dict

        return formulas_dict(self)
