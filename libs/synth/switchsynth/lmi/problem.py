"""Assemble an LMI from blocks, and solve it until a candidate passes the proof."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import cvxpy as cp
import numpy as np

from switchsynth.lmi.bisection import Failure
from switchsynth.lmi.solver import Run, Solver, Status
from switchsynth.model.matrix import Array

T = TypeVar("T")
Term = Any  # an affine cvxpy expression, or an array
Triangle = Sequence[Sequence[Term | None]]


class Lmi:
    """A set of matrix inequalities. It is compiled once; change its parameters and solve again.

    With no objective it is taken as homogeneous, and made well posed: the Lyapunov matrices have a mean eigenvalue
    of 1, and the margin of the strict inequalities is maximised. An inequality of one block may be a whole stack of
    matrices, which compiles in the time of one.
    """

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._strict: list[Term] = []
        self._constraints: list[Term] = []
        self._lyapunov: list[Term] = []
        self._margin: Term = cp.Variable()
        self._objective: Term | None = None
        self._problem: cp.Problem | None = None
        self._work, self._stacked = 0.0, False

    def lyapunov(self, size: int, count: int | None = None) -> Term:
        """A symmetric unknown, or a stack of them, that takes part in the normalisation."""
        self._lyapunov.append(symmetric(size, count))
        return self._lyapunov[-1]

    def positive(self, triangle: Triangle) -> None:
        """Require a block matrix, given by its lower triangle with None for zero, to be positive definite."""
        self._strict.append(self._assemble(triangle))

    def semidefinite(self, triangle: Triangle) -> Term:
        """The same with no margin. Returns the constraint, whose `dual_value` the solve sets."""
        self._constraints.append(cp.PSD(self._assemble(triangle)))
        return self._constraints[-1]

    def require(self, *constraints: Term) -> None:
        """Add linear equations or entrywise inequalities."""
        self._constraints += constraints

    def minimise(self, objective: Term, margin: Term = 0.0) -> None:
        """Optimise this instead, with nothing normalised and a given margin (a number or a parameter)."""
        self._objective, self._margin = objective, margin

    def solve(self, prove: Callable[[], T | None]) -> T | Failure:
        """Solve, then let `prove` read the unknowns' values. If it returns None, try the next solver."""
        problem = self._problem = self._problem or self._compile()
        for run in self._solver.runs(self._work):
            status = self._solver.call(problem, run, self._stacked)
            if status is Status.INFEASIBLE or (status is Status.SOLVED and self._has_no_margin(run)):
                return Failure.NOT_FOUND
            if status is not Status.FAILED and (proved := _attempt(prove)) is not None:
                return proved
            if status is Status.INACCURATE and not run.rough and self._has_no_margin(run):
                return Failure.NOT_FOUND
        return Failure.TROUBLE

    def _has_no_margin(self, run: Run) -> bool:
        return self._objective is None and self._margin.value < (-run.accuracy if run.rough else run.accuracy)

    def _compile(self) -> cp.Problem:
        constraints = [cp.PSD(M - self._margin * _identity(M)) for M in self._strict] + self._constraints
        if self._objective is None:
            traces = cp.sum([cp.sum(cp.multiply(P, _identity(P))) for P in self._lyapunov])
            constraints.append(traces == sum(_identity(P).sum() for P in self._lyapunov))
        problem = cp.Problem(cp.Minimize(-self._margin if self._objective is None else self._objective), constraints)
        unknowns = sum(x.size / (2 if x.attributes["symmetric"] else 1) for x in problem.variables())
        self._work += unknowns**3 / 20
        return problem

    def _assemble(self, triangle: Triangle) -> Term:
        """cvxpy would silently symmetrise a full matrix, so the upper triangle is never written by hand."""
        shapes = [row[-1].shape for row in triangle if row[-1] is not None]
        sizes = [shape[-1] for shape in shapes]
        self._stacked |= len(shapes[0]) > 2
        self._work += math.prod(shapes[0][:-2]) * (sum(sizes) * (sum(sizes) + 1) / 2) ** 3

        def entry(i: int, j: int) -> Term:
            term = triangle[max(i, j)][min(i, j)]
            return np.zeros((sizes[i], sizes[j])) if term is None else term if j <= i else term.T

        if len(triangle) == 1:
            return entry(0, 0)
        return cp.bmat([[entry(i, j) for j in range(len(sizes))] for i in range(len(sizes))])


def _attempt(prove: Callable[[], T | None]) -> T | None:
    """A singular or overflowing candidate is one more candidate that fails."""
    try:
        return prove()
    except (np.linalg.LinAlgError, ArithmeticError):
        return None


def _identity(like: Term) -> Array:
    return np.broadcast_to(np.eye(like.shape[-1]), like.shape).copy()


def symmetric(size: int, count: int | None = None) -> Term:
    """A symmetric unknown, or a stack of them."""
    return cp.Variable((size, size) if count is None else (count, size, size), symmetric=True)


def unknown(rows: int, columns: int, free: Array | None = None) -> Term:
    """A matrix unknown, held at zero wherever the 0/1 mask `free` is."""
    variable = cp.Variable((rows, columns))
    return variable if free is None or free.all() else cp.multiply(free, variable)


def value(term: Term) -> Array:
    """What the last solve made of a term."""
    return np.array(term.value if isinstance(term, cp.Expression) else term, dtype=float)
