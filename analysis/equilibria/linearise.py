"""Jacobians and eigenvalues at exact roots: in floats where that is safe, otherwise exactly."""

from collections.abc import Sequence

import numpy as np

from ...solvers.arrays import Array
from .budget import Budget, Poly, TooLarge
from .field import Element, Root
from .rational import RationalSystem
from .spectrum import exact_eigenvalues
from .stability import EPSILON, Linearised, enclose_eigenvalues

# The relative error allowed in an entry, and in each part of an eigenvalue.
_TOLERANCE = 1e-10
# Products of powers below 2 to this power neither overflow nor underflow.
_SAFE_EXPONENT = 450


def linearise(system: RationalSystem, roots: Sequence[Root], budget: Budget) -> list[Linearised]:
    if not roots:
        return []
    size = len(system.numerators)
    # Where a numerator is zero, its quotient's derivative has no second term.
    slopes = [[top.derivative(x) for x in range(size)] for top in system.numerators]
    polys = [slope for row in slopes for slope in row] + system.denominators
    values, errors = _evaluate(polys, np.array([root.values for root in roots]))
    with np.errstate(all="ignore"):
        bottoms = values[:, -size:, None]
        jacobians = values[:, :-size].reshape(-1, size, size) / bottoms + 0.0
        errors = errors[:, :-size].reshape(-1, size, size) / np.abs(bottoms) + np.abs(
            jacobians * errors[:, -size:, None] / bottoms
        )
        doubtful = ~(errors <= _TOLERANCE / 100 * np.abs(jacobians))

    def entry(root: Root, i: int, j: int) -> Element:
        field = root.field
        words = max(value.numer().height_bits() for value in root.exact) / 64
        budget.spend(len(slopes[i][j]) * (3 + (field.degree * words) ** 1.3 / 30))
        if top := field.evaluate(slopes[i][j], root.exact):
            bottom = field.evaluate(system.denominators[i], root.exact)
            return top * field.inverse(bottom, budget) % field.modulus
        return top

    for k, i, j in np.argwhere(doubtful).tolist():
        try:
            (value,) = roots[k].field.floats([entry(roots[k], i, j)], roots[k].embedding)
        except TooLarge:
            continue
        jacobians[k, i, j], errors[k, i, j] = value, EPSILON * abs(value)

    spectra, radii = enclose_eigenvalues(jacobians, errors)
    smaller = np.minimum(np.abs(spectra.real), np.abs(np.where(spectra.imag, spectra.imag, np.inf)))
    settled = (radii < _TOLERANCE * smaller).all(axis=1).tolist()
    signed = (radii < smaller).all(axis=1).tolist()
    found = []
    for k, (root, eigenvalues) in enumerate(zip(roots, spectra.tolist(), strict=True)):
        note = ""
        if not settled[k]:
            try:
                matrix = [[entry(root, i, j) for j in range(size)] for i in range(size)]
                eigenvalues = exact_eigenvalues(matrix, root.field, root.embedding, budget)
            except TooLarge:
                if signed[k]:
                    note = f"The eigenvalues may be out by {radii[k].max():.0e}."
                else:
                    eigenvalues, note = [], "The eigenvalues were too costly to decide exactly."
        found.append(Linearised(root.values, jacobians[k].tolist(), eigenvalues, note))
    return found


def _evaluate(polys: Sequence[Poly], points: Array) -> tuple[Array, Array]:
    """Values and error bounds, by point and polynomial. The bound is NaN where floats fail."""
    columns: dict[tuple[int, ...], int] = {}
    places, coefficients = [], []
    for row, poly in enumerate(polys):
        for powers in poly.monoms():
            places.append((columns.setdefault(powers, len(columns)), row))
        coefficients += poly.coeffs()
    shape = (len(points), len(polys))
    if max(c.bit_length() for c in coefficients) > _SAFE_EXPONENT:
        return np.full(shape, np.nan), np.full(shape, np.nan)
    table = np.zeros((len(columns), len(polys)))
    table[tuple(zip(*places, strict=True))] = [float(int(c)) for c in coefficients]
    exponents = np.array([list(map(int, powers[:-2])) for powers in columns])
    degree = exponents.sum(axis=1).max()
    with np.errstate(all="ignore"):
        monomials = np.array([(point**exponents).prod(axis=1) for point in points])
        roundings = 2 * degree + np.count_nonzero(table, axis=0) + 1
        errors = EPSILON / 2 * roundings * (np.abs(monomials) @ np.abs(table))
        errors[np.abs(np.frexp(points)[1]).max(axis=1) * degree > _SAFE_EXPONENT] = np.nan
        return monomials @ table, errors
