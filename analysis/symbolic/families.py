"""Turns a solved branch into a family of equilibria: its formulas, and when it exists."""

from collections.abc import Iterator, Sequence
from typing import Any

from ...model.expression import ZERO, Expr, apply, symbol
from .elimination import Branch, Elimination
from .field import Poly, Ratio, TooLong, coefficients, factors
from .layout import abbreviated, polynomial, text_of
from .problem import Json, Problem
from .signs import Signs, condition

# Lengths in nodes, of which a line of 80 columns holds about 45.
_LINE = 45
_PARAGRAPH = 400
_SHORT_TERMS = 30


def solve(problem: Problem, present: list[str], give_up: bool = False) -> Json:
    try:
        elimination = Elimination(problem, present)
    except ZeroDivisionError:
        return {"families": []}
    families = []
    for branch in elimination.given_up() if give_up else elimination.branches():
        try:
            families += _Family(problem, elimination, branch).described()
        except ZeroDivisionError:
            continue
    return {"families": families}


class _Family:
    def __init__(self, problem: Problem, elimination: Elimination, branch: Branch) -> None:
        self.problem, self.branch, self.field = problem, branch, elimination.field
        self.present = list(elimination.present)
        self.signs = Signs(self.field)
        self.roots: dict[str, Poly] = {}
        # Each coordinate with the others written out, and as it is shown.
        self.full: dict[str, Ratio] = {}
        self.shown: dict[str, Ratio] = {}
        for state, found in reversed(branch.solved):
            if not isinstance(found, Ratio):
                self.roots[state] = self.field.substitute(Ratio.of(found), self.full).top
                continue
            self.full[state] = full = self.field.substitute(found, self.full)
            short = {x: value for x, value in self.full.items() if value.terms <= 4}
            chained = self.field.substitute(found, short)
            self.shown[state] = full if full.terms <= max(_SHORT_TERMS, chained.terms) else chained
        involved = {name for poly in branch.unsolved for name in self.field.names(poly)}
        self.base = [state for state in self.present if state not in self.full]
        self.implicit = [x for x in self.base if x in involved and x not in self.roots]
        self.free = [x for x in self.base if x not in involved and x not in self.roots]

    def described(self) -> Iterator[Json]:
        if self.problem.nonnegative:
            self.signs = Signs(self.field, self.base)
            if any(self.signs.evident(poly) for poly in self.roots.values()):
                return
        exists = self._existence()
        if exists is None:
            return
        steps, where = [], {}
        for state, _ in reversed(self.branch.solved):
            if state in self.roots:
                steps.append(self._root(state, where))
            else:
                steps.append(
                    {"state": state, "formula": text_of(self.signs.show(self.shown[state]))}
                )
        long = sum(tree.size for tree in where.values()) > _PARAGRAPH
        texts = {name: text_of(tree) for name, tree in where.items() if not long}
        family = {
            "present": self.present,
            "steps": steps,
            "where": list((abbreviated(where, self.problem.names.part) if long else texts).items()),
            "free": self.free,
            "implicit": self.implicit,
            "equations": [text_of(self.signs.show(Ratio.of(p))) for p in self.branch.unsolved],
            "exists": exists,
        }
        yield from self._by_radicals(family) or [family]

    def _existence(self) -> list[Json] | None:
        """None if it never exists."""
        needed = [(ZERO, self.field.substitute(v, self.full)) for v in self.branch.positive]
        found = []
        if self.problem.nonnegative:
            needed += [(symbol(state), value) for state, value in self.full.items()]
            found = [
                condition(apply(">", symbol(x), ZERO)) for x in self.base if x not in self.free
            ]
        while needed:
            # The simplest first, since it may settle the others.
            needed.sort(key=lambda pair: (len(self.signs.split(pair[1])[1]), pair[1].terms))
            name, value = needed.pop(0)
            if self.signs.of(value) < 0 or not value:
                return None
            if not self.signs.of(value):
                long = name is not ZERO and self.signs.unknown_terms(value) > _SHORT_TERMS
                found.append(
                    condition(apply(">", name, ZERO) if long else self.signs.inequality(value))
                )
                self.signs.assume(value)
        if not self.problem.nonnegative:
            parts = [f for v in self.shown.values() for f in factors(v.top * v.bottom)]
            loose = [
                f
                for f in parts
                if not self.signs.of_factor(f) and not self.field.names(f) & set(self.base)
            ]
            found += [condition(self.signs.compare(factor, "!=")) for factor in loose]
        return list({entry["text"]: entry for entry in found}.values())

    def _coefficients(self, state: str) -> list[Ratio]:
        """The highest first."""
        found = coefficients(self.roots[state], self.field.index[state])[::-1]
        sign = -1 if self.signs.of(Ratio.of(found[0])) < 0 else 1
        return [Ratio.of(sign * coefficient) for coefficient in found]

    def _root(self, state: str, where: dict[str, Expr]) -> dict[str, Any]:
        trees = [self.signs.show(coefficient) for coefficient in self._coefficients(state)]
        if sum(tree.size for tree in trees) > _LINE:
            offset = len(where) + len(trees) - 1
            names = [f"{self.problem.names.root}{offset - k}" for k in range(len(trees))]
            where |= dict(zip(names, trees, strict=True))
            trees = list(map(symbol, names))
        return {
            "state": state,
            "coefficients": list(map(text_of, trees)),
            "polynomial": text_of(polynomial(state, trees)),
        }

    def _by_radicals(self, family: Json) -> list[Json]:
        """The roots of a short quadratic, each as a family of its own."""
        if len(self.base) != 1 or not self.roots or family["where"]:
            return []
        state, signs = self.base[0], self.signs
        if len(found := self._coefficients(state)) != 3:
            return []
        a, b, c = found
        square = b * b - self.field.number(4) * a * c if b else -c / a
        radical = apply("sqrt", signs.show(square))
        middle, divisor = (
            signs.show(-b),
            signs.show(self.field.number(2) * a if b else self.field.one),
        )
        trees = [(middle + radical) / divisor, (middle - radical) / divisor]
        if trees[0].size > _LINE or (b and not signs.of(a)) or signs.of(square) < 0:
            return []
        exists = family["exists"]
        if self.problem.nonnegative and (not b or signs.of(c) < 0):
            trees, exists = trees[:1], exists[1:]
        if not signs.of(square):
            first = condition(signs.inequality(square))
            exists = [
                first,
                *(
                    other
                    for other in exists
                    if other["text"] != first["text"].replace(" > ", " != ")
                ),
            ]
        return [
            family
            | {
                "steps": [
                    step | {"radical": text_of(tree)} if step["state"] == state else step
                    for step in family["steps"]
                ],
                "exists": exists,
            }
            for tree in trees
        ]


def formula_steps(family: Json) -> list[Sequence[str]]:
    return [(step["state"], step["formula"]) for step in family["steps"] if "formula" in step]


def absorbed(problem: Problem, families: list[Json]) -> Json:
    """Which families are only the edges of a continuum among them."""

    def lies_in(part: Json, whole: Json) -> bool:
        if not whole["free"] or not set(part["present"]) < set(whole["present"]):
            return False
        field = problem.field()
        try:
            point = problem.zeros(field, part["present"]) | problem.known(
                field, formula_steps(part)
            )
            named = problem.known(field, whole["where"])
            texts = [
                step.get("polynomial") or f"{step['state']} - ({step['formula']})"
                for step in whole["steps"]
            ]
            tops = [problem.read(field, text, named).top for text in texts + whole["equations"]]
            return not any(field.substitute(Ratio.of(top), point) for top in tops)
        except (ZeroDivisionError, TooLong):
            return False

    wholes = sorted(families, key=lambda family: -len(family["present"]))
    return {"absorbed": [any(lies_in(part, whole) for whole in wholes) for part in families]}
