"""All the equilibria of a case: exactly where the model allows, otherwise numerically."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from types import MappingProxyType

from ...model.case import Case
from ...solvers.watch import UNWATCHED, Watch
from .branches import Solver
from .budget import Budget
from .labels import is_feasible, label_points, listing_order, present_at
from .linearise import linearise
from .rational import Obstacle, as_rational
from .result import Equilibria, Equilibrium
from .stability import Linearised, classify

_REMEMBERED = 32
_recent: OrderedDict[Hashable, Equilibria] = OrderedDict()
_recent_lock = threading.Lock()


def find_equilibria(case: Case, watch: Watch = UNWATCHED) -> Equilibria:
    """Every real equilibrium that can be found. `complete` says whether any can be missing."""
    watch.check()
    budget = Budget(watch)
    system = as_rational(case, budget)
    if isinstance(system, Obstacle):
        return Equilibria((), (), False, "The model is not rational.")
    solver = Solver(system.ring, budget).solve(system.numerators, system.poles)
    rows = linearise(system, solver.roots, Budget(watch))
    return Equilibria(_table(case, rows), (), solver.complete and not solver.pieces)


def _table(case: Case, rows: Sequence[Linearised]) -> tuple[Equilibrium, ...]:
    points = [dict(zip(case.states, row.values, strict=True)) for row in rows]
    labels = label_points(case, points)
    table = []
    for i in listing_order(case, points):
        row, point = rows[i], points[i]
        eigenvalues = sorted(row.eigenvalues, key=lambda value: (-value.real, -value.imag))
        stability, kind = classify(eigenvalues)
        notes = [row.note]
        if stability == "marginal":
            notes.append("Linearisation does not settle stability.")
        table.append(
            Equilibrium(
                label=labels[i],
                point=point,
                feasible=is_feasible(case, point),
                present=present_at(case, point),
                jacobian=tuple(map(tuple, row.jacobian)),
                eigenvalues=tuple(eigenvalues),
                stability=stability,
                kind=kind,
                note=" ".join(filter(None, notes)),
            )
        )
    return tuple(table)
