"""Second-order cone programs, written with affine arrays and solved by Clarabel."""

from __future__ import annotations

from typing import NamedTuple

import clarabel
import numpy as np
from scipy.sparse import csc_array

from lookup.tables import Array

ANSWERED = clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved
GAP = 1e-6  # between the primal and the dual cost, and in the constraints. Costs are scaled to about 1


class Affine:
    """An array that is affine in a program's variables. Numbers and arrays combine with it element by element.

    Element i is `constant[i]` plus, for each of the `terms`, `weights[i]` times the variable `columns[i]`.
    """

    __array_ufunc__ = None  # so that numpy leaves `array * affine` to this class

    def __init__(self, terms: list[tuple[Array, Array]], constant: Array) -> None:
        self.terms, self.constant = terms, constant

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, rows: slice | Array) -> Affine:
        return Affine([(columns[rows], weights[rows]) for columns, weights in self.terms], self.constant[rows])

    def __add__(self, other: Affine | Array | float) -> Affine:
        if isinstance(other, Affine):
            return Affine(self.terms + other.terms, self.constant + other.constant)
        return Affine(self.terms, self.constant + other)

    def __mul__(self, factor: Array | float) -> Affine:
        return Affine([(columns, weights * factor) for columns, weights in self.terms], self.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Affine:
        return self * -1.0

    def __sub__(self, other: Affine | Array | float) -> Affine:
        return self + -other

    def __rsub__(self, other: Array | float) -> Affine:
        return -self + other

    def __truediv__(self, divisor: Array | float) -> Affine:
        return self * (1 / divisor)

    def between(self, first: float, last: float) -> Affine:
        """With a number before it and one after."""
        terms = [(_between(0, columns, 0), _between(0, weights, 0)) for columns, weights in self.terms]
        return Affine(terms, _between(first, self.constant, last))

    def at(self, answer: Array) -> Array:
        return self.constant + sum(weights * answer[columns] for columns, weights in self.terms)


def _between(first: float, values: Array, last: float) -> Array:
    return np.concatenate(([first], values, [last]))


class _Rows(NamedTuple):
    """An expression, and the row of Clarabel's matrix that each of its elements is added to."""

    expression: Affine
    rows: Array


class Program:
    """Variables and constraints, which are added one array at a time."""

    def __init__(self) -> None:
        self._width = self._height = 0
        self._rows: list[_Rows] = []
        self._cones: list[object] = []

    def variables(self, count: int) -> Affine:
        self._width += count
        return Affine([(np.arange(self._width - count, self._width), np.ones(count))], np.zeros(count))

    def not_negative(self, *expressions: Affine) -> None:
        for expression in expressions:
            self._add([clarabel.NonnegativeConeT(len(expression))], expression)

    def sum_at_most(self, expression: Affine, bound: Affine) -> None:
        """`bound` has one element."""
        self._rows.append(_Rows(-expression, np.full(len(expression), self._height)))
        self.not_negative(bound)

    def square_at_most(self, root: Affine, first: Affine, second: Affine | float) -> None:
        """root² ≤ first · second, and neither factor is negative."""
        self._add([clarabel.SecondOrderConeT(3)] * len(root), first + second, first - second, 2 * root)

    def inverse(self, expression: Affine) -> Affine:
        """At least 1/`expression`, and equal to it wherever more would cost more."""
        inverse = self.variables(len(expression))
        self.square_at_most(Affine([], np.ones(len(inverse))), inverse, expression)
        return inverse

    def greatest(self, *expressions: Affine) -> Affine:
        """Likewise, at least each of the `expressions`."""
        if len(expressions) == 1:
            return expressions[0]
        greatest = self.variables(len(expressions[0]))
        self.not_negative(*(greatest - expression for expression in expressions))
        return greatest

    def _add(self, cones: list[object], *parts: Affine) -> None:
        """The parts' elements take turns, so that each cone has one of each."""
        start, self._height = self._height, self._height + len(parts) * len(parts[0])
        self._rows += [_Rows(part, np.arange(start + at, self._height, len(parts))) for at, part in enumerate(parts)]
        self._cones += cones

    def minimise(self, *costs: Affine) -> Array | None:
        """The variables at which the sum of all the costs' elements is least, or None if the solver finds none."""
        columns, weights = map(np.concatenate, zip(*(term for cost in costs for term in cost.terms), strict=True))
        prices = np.bincount(columns, weights, self._width)
        problem = csc_array((self._width, self._width)), prices, *self._matrix(), self._cones
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = GAP
        # Refining each step doubles the time, and few programs need it.
        for refined, enough in ((False, ANSWERED[:1]), (True, ANSWERED)):
            settings.iterative_refinement_enable = refined
            solution = clarabel.DefaultSolver(*problem, settings).solve()
            if solution.status in enough:
                return np.array(solution.x)
        return None

    def _matrix(self) -> tuple[csc_array, Array]:
        """The A and b for which b − Ax lies in the cones."""
        entries = [(rows, *term) for expression, rows in self._rows for term in expression.terms]
        rows, columns, weights = map(np.concatenate, zip(*entries, strict=True))
        matrix = csc_array((-weights, (rows, columns)), shape=(self._height, self._width))
        matrix.eliminate_zeros()
        rows, constants = map(np.concatenate, zip(*((at, part.constant) for part, at in self._rows), strict=True))
        return matrix, np.bincount(rows, constants, self._height)
