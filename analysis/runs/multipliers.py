"""The multipliers of a fixed-step method's map at an equilibrium, for many steps at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...model.case import Case
from ...model.signs import rates_at_zero
from ...solvers.arrays import Array
from ...solvers.fixed import FIXED_METHODS
from ...solvers.method import Method, cached_program
from ...solvers.pesn import denominator, gains_and_losses
from ..equilibria.result import Equilibrium

Complex = NDArray[np.complex128]
# From steps of shape (k,) to multipliers of shape (k, any).
Multipliers = Callable[[Array], Complex]


def multipliers_at(case: Case, equilibrium: Equilibrium) -> Multipliers:
    method = case.solver.method
    if method == "pesn":
        return _pesn(case, equilibrium)
    if method == "log-midpoint":
        return _log_midpoint(case, equilibrium)
    eigenvalues = np.array(equilibrium.eigenvalues, dtype=complex)
    return lambda h: _linear(FIXED_METHODS[method], np.outer(h, eigenvalues)).reshape(len(h), -1)


def _linear(method: Method, z: Complex) -> Complex:
    """Applies the method's own step to x' = z*x, once for each number that it remembers."""
    size = 1 + method.memory
    recurrence = np.empty((*z.shape, size, size), dtype=complex)
    for column, (x, *past) in enumerate(np.eye(size)):
        new, rates = method.step(lambda t, y: [z * y[0]], 0.0, [x], 1.0, [[rate] for rate in past])
        for row, (value,) in enumerate((new, *rates)):
            recurrence[..., row, column] = value
    return np.asarray(recurrence if size == 1 else np.linalg.eigvals(recurrence), dtype=complex)


def _pesn(case: Case, equilibrium: Equilibrium) -> Multipliers:
    """Where gain and loss balance, the map's Jacobian is I + phi*J/(1 + phi*loss), row by row."""
    n, point = len(case.states), list(equilibrium.point.values())
    # The per-capita loss of an absent state is a limit.
    nearby = [value or 1e-10 * (max(point) or 1.0) for value in point]
    program = cached_program(gains_and_losses(case)[n:], case.model.inputs)
    losses = np.nan_to_num(program([0.0, *nearby, *case.parameter_values]), posinf=1e100)
    jacobian, q = np.array(equilibrium.jacobian), float(case.solver.q or 0)

    def multipliers(h: Array) -> Complex:
        phi = np.array([[denominator(step, q)] for step in h])
        weights = phi / (1 + phi * losses)
        return np.asarray(1 + np.linalg.eigvals(weights[:, :, None] * jacobian), dtype=complex)

    return multipliers


def _log_midpoint(case: Case, equilibrium: Equilibrium) -> Multipliers:
    """An absent state's logarithm moves at a constant rate, which the rule follows exactly."""
    jacobian = np.array(equilibrium.jacobian)
    pairs = zip(equilibrium.point.values(), rates_at_zero(case), strict=True)
    absent = np.array([value == 0 and ends == (0, 0) for value, ends in pairs])
    inner = np.linalg.eigvals(jacobian[np.ix_(~absent, ~absent)]).astype(complex)

    def multipliers(h: Array) -> Complex:
        half = np.outer(h / 2, inner)
        across = np.exp(np.minimum(np.outer(h, jacobian.diagonal()[absent]), 700))
        return np.hstack([(1 + half) / (1 - half), across])

    return multipliers
