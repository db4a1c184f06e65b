"""Matrices of doubles, multiplied and added without rounding."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Self

from flint import fmpq, fmpq_mat, fmpz_mat

Scalar = float | int | Fraction


@dataclass(frozen=True, slots=True)
class Exact:
    """The matrix `integers / 2**shift`. Doubles have this form, and sums and products keep it."""

    integers: fmpz_mat
    shift: int = 0

    @classmethod
    def of(cls, rows: Sequence[Sequence[float]]) -> Self:
        """The exact value of a matrix of doubles."""
        ratios = [entry.as_integer_ratio() for row in rows for entry in row]
        common = max(denominator for _, denominator in ratios)
        entries = [numerator * (common // denominator) for numerator, denominator in ratios]
        return cls(fmpz_mat(len(rows), len(rows[0]), entries), common.bit_length() - 1)

    @classmethod
    def zeros(cls, rows: int, columns: int) -> Self:
        """A zero matrix."""
        return cls(fmpz_mat(rows, columns))

    @classmethod
    def identity(cls, size: int) -> Self:
        """An identity matrix."""
        return cls(fmpz_mat(size, size, [int(i == j) for i in range(size) for j in range(size)]))

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.integers.nrows(), self.integers.ncols()

    @property
    def T(self) -> "Exact":
        """The transpose."""
        return Exact(self.integers.transpose(), self.shift)

    def __matmul__(self, other: "Exact") -> "Exact":
        return Exact(self.integers * other.integers, self.shift + other.shift)

    def __add__(self, other: "Exact") -> "Exact":
        shift = max(self.shift, other.shift)
        return Exact(self.over(shift) + other.over(shift), shift)

    def __neg__(self) -> "Exact":
        return Exact(-self.integers, self.shift)

    def __sub__(self, other: "Exact") -> "Exact":
        return self + -other

    def __mul__(self, factor: Scalar) -> "Exact":
        numerator, denominator = factor.as_integer_ratio()
        if denominator.bit_count() != 1:
            raise ValueError(f"{factor} is not a sum or product of doubles")
        return Exact(self.integers * numerator, self.shift + denominator.bit_length() - 1)

    def over(self, shift: int) -> fmpz_mat:
        """The numerators over the larger denominator `2**shift`."""
        return self.integers if shift == self.shift else self.integers * (1 << (shift - self.shift))

    def through(self, M: "Exact") -> "Exact":
        """`M' self M`: this quadratic form, taken of `M x`."""
        return M.T @ self @ M

    def take_rows(self, positions: Sequence[int]) -> "Exact":
        """The rows at these positions."""
        rows = self.integers.tolist()
        return Exact(fmpz_mat(len(positions), self.shape[1], [x for i in positions for x in rows[i]]), self.shift)

    def is_symmetric(self) -> bool:
        """Whether the matrix equals its transpose."""
        return bool(self.integers == self.integers.transpose())

    def rational(self) -> fmpq_mat:
        """The same matrix in a type that can divide."""
        return fmpq_mat(self.integers) / (1 << self.shift)

    def item(self) -> Fraction:
        """The first entry."""
        return Fraction(int(self.integers[0, 0]), 1 << self.shift)


def rational(value: Scalar) -> fmpq:
    """The exact value of a number."""
    return fmpq(*value.as_integer_ratio())


def total(terms: Sequence[Exact]) -> Exact:
    """The sum of one or more matrices."""
    return reduce(Exact.__add__, terms)


def block(rows: Sequence[Sequence[Exact]]) -> Exact:
    """A matrix assembled from rows of blocks."""
    shift = max(part.shift for row in rows for part in row)
    entries = [
        entry
        for row in rows
        for line in zip(*(part.over(shift).tolist() for part in row), strict=True)
        for piece in line
        for entry in piece
    ]
    height, width = sum(row[0].shape[0] for row in rows), sum(part.shape[1] for part in rows[0])
    return Exact(fmpz_mat(height, width, entries), shift)


def diag(X: Exact, Y: Exact) -> Exact:
    """Two square blocks along a diagonal."""
    corner = Exact.zeros(X.shape[0], Y.shape[0])
    return block([[X, corner], [corner.T, Y]])
