"""What is known to be positive, and inequalities with all that is known divided out."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from ...model.expression import ZERO, Expr, apply
from .field import Field, Poly, Ratio, coefficients, degree, factors, variables
from .layout import lay_out, text_of

_LONGEST_PROOF = 3_000


class Signs:
    def __init__(self, field: Field, positive_states: Collection[str] = ()) -> None:
        self.field = field
        self._positive = {field.index[name] for name in (*field.positive, *positive_states)}
        # Irreducible polynomials that are assumed to be positive.
        self.facts: list[Poly] = []

    def of(self, ratio: Ratio) -> int:
        """1 or -1 if it is proved, else 0."""
        sign, unknown = self.split(ratio)
        return 0 if unknown else sign

    def split(self, ratio: Ratio) -> tuple[int, list[tuple[Poly, int]]]:
        """The sign of all that is known, and the other factors with their powers."""
        if not ratio:
            return 0, []
        sign, unknown = 1, []
        for poly, side in ((ratio.top, 1), (ratio.bottom, -1)):
            unit, found = poly.factor()
            sign *= 1 if unit > 0 else -1
            for factor, power in found:
                if known := self.of_factor(factor):
                    sign *= known ** int(power)
                elif power % 2:
                    unknown.append((factor, side))
                elif side > 0:
                    unknown.append((factor, 2))
        return sign, unknown

    def of_factor(self, poly: Poly) -> int:
        if sign := self.evident(poly):
            return sign
        for fact in self.facts:
            if poly in (fact, -fact):
                return 1 if poly == fact else -1
        if len(poly) > _LONGEST_PROOF:
            return 0
        return next(filter(None, (self._given(poly, fact) for fact in self.facts)), 0)

    def evident(self, poly: Poly) -> int:
        """The sign of a sum whose terms all have the same one."""
        signs = {coefficient > 0 for coefficient in poly.coeffs()}
        if len(signs) != 1:
            return 0
        if loose := [index for index in variables(poly) if not self._is_positive(index)]:
            powers = [[monomial[index] for index in loose] for monomial in poly.monoms()]
            if any(n % 2 for row in powers for n in row) or all(map(any, powers)):
                return 0
        return 1 if signs.pop() else -1

    def _is_positive(self, index: int) -> bool:
        op, args = self.field.kernels.get(index, ("", []))
        return (
            index in self._positive
            or op in ("exp", "cosh", "pi")
            or (op == "^" and self.of(args[0]) > 0)
        )

    def _given(self, poly: Poly, fact: Poly) -> int:
        """A*p > B means p = (B + w)/A for a positive w, which may make the sign evident."""
        for index in set(variables(fact)) & set(variables(poly)) & self._positive:
            if degree(fact, index) != 1 or self.field.buried(poly) or self.field.buried(fact):
                continue
            rest, slope = coefficients(fact, index)
            slack = self.field.ring.gen(index)
            if self.evident(slope) > 0 > self.evident(rest):
                value = Ratio.of(slack - rest, slope)
            elif self.evident(slope) < 0 < self.evident(rest):
                value = Ratio.of(rest, -slope * (1 + slack))
            else:
                continue
            result = self.field.put(poly, index, value)
            if sign := self.evident(result.top) * self.evident(result.bottom):
                return sign
        return 0

    def assume(self, ratio: Ratio) -> None:
        """Take it as positive from now on, if that settles the sign of one factor."""
        sign, unknown = self.split(ratio)
        if len(unknown) == 1 and unknown[0][1] != 2:
            self.facts.append(sign * unknown[0][0])

    def facts_in(self, ratio: Ratio) -> list[Poly]:
        found = factors(ratio.top)
        return [fact for fact in self.facts if fact in found or -fact in found]

    def unknown_terms(self, ratio: Ratio) -> int:
        return sum(len(factor) for factor, _ in self.split(ratio)[1])

    def show(self, ratio: Ratio) -> Expr:
        return lay_out(self.field, ratio, self.of_factor)

    def inequality(self, ratio: Ratio) -> Expr:
        """What `ratio > 0` comes to. Its sign must not be known."""
        sign, unknown = self.split(ratio)
        if len(unknown) == 1 and unknown[0][1] != 2:
            return self.compare(sign * unknown[0][0], ">")
        left = self.field.number(sign)
        for factor, power in unknown:
            left = left * Ratio.of(factor) ** power
        return apply(">", self.show(left), ZERO)

    def compare(self, poly: Poly, relation: str) -> Expr:
        """`poly > 0` or the like, with the negative terms taken to the other side."""
        gains = self.field.ring.from_dict({m: c for m, c in poly.terms() if c > 0})
        left, right = (self.show(Ratio.of(side)) for side in (gains, gains - poly))
        if left.op == "number":
            return apply(relation.replace(">", "<"), right, left)
        moved, kept = apply(relation, left, right), self.show(Ratio.of(poly))
        return moved if moved.size <= kept.size * 1.3 + 2 else apply(relation, kept, ZERO)


def condition(tree: Expr, kind: str = "") -> dict[str, Any]:
    return {"text": text_of(tree), "kind": kind}
