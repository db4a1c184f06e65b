"""Where the roots of a polynomial lie, decided exactly. A root on a boundary counts as outside."""

from collections.abc import Callable
from typing import Any

from flint import arb, ctx, fmpq_mat, fmpq_poly, fmpz_mat, nmod_mat

from switchsynth.proof.exact import Exact, Scalar, rational

# Interval arithmetic is rigorous and much quicker than fractions, which settle what it leaves open.
_INTERVAL_BITS = (512, 8192)
_PRIME = 2**61 - 1


def characteristic(M: Exact) -> fmpq_poly:
    """A polynomial whose roots are the eigenvalues of M."""
    return fmpq_poly(M.integers.charpoly())(fmpq_poly([0, 1 << M.shift]))


def all_inside_disk(polynomial: fmpq_poly, radius: Scalar, center: Scalar = 0) -> bool:
    """Whether every root has `|z - center| < radius`."""
    return _decide(_schur_cohn, polynomial(fmpq_poly([rational(center), rational(radius)])))


def all_left_of(polynomial: fmpq_poly, line: Scalar) -> bool:
    """Whether every root has a real part below `line`."""
    return _decide(_routh, polynomial(fmpq_poly([rational(line), 1])))


def any_right_of(polynomial: fmpq_poly, line: Scalar) -> bool:
    """Whether some root has a real part strictly above `line`."""
    shifted = polynomial(fmpq_poly([rational(line), 1]))
    mirrored = shifted.gcd(shifted(fmpq_poly([0, -1])))  # every root on the line, and pairs on both sides of it
    simple = mirrored // mirrored.gcd(mirrored.derivative())
    # Hermite and Biehler: the roots of `simple` are all on the line exactly if this sum is stable.
    return not (_decide(_routh, shifted // mirrored) and _decide(_routh, simple + simple.derivative()))


def uncontrollable(A: Exact, B: Exact) -> fmpq_poly:
    """A polynomial whose roots are the poles of A that no feedback through B moves."""
    size = A.shape[0]
    # Full rank modulo a prime is full rank, and spares the usual case all large numbers.
    if _krylov_rank_modulo_prime(A.integers, B.integers) == size:
        return fmpq_poly([1])
    kernel, dimension = fmpz_mat(_krylov_rows(A.integers, B.integers)).nullspace()
    if dimension == 0:
        return fmpq_poly([1])
    unreached = fmpq_mat([row[:dimension] for row in kernel.tolist()])
    # The columns of `unreached` span an invariant subspace of A'.
    restricted = (unreached.transpose() * unreached).solve(unreached.transpose() * A.T.rational() * unreached)
    return restricted.charpoly()


def approximate_roots(polynomial: fmpq_poly) -> list[complex]:
    """The distinct roots in floating point, for messages."""
    with_multiplicities: list[Any] = polynomial.numer().complex_roots()
    return [complex(root) for root, _ in with_multiplicities]


def _krylov_rank_modulo_prime(A: fmpz_mat, B: fmpz_mat) -> int:
    return int(nmod_mat(_krylov_rows(nmod_mat(A, _PRIME), nmod_mat(B, _PRIME)), _PRIME).rank())


def _krylov_rows(A: Any, B: Any) -> list[list[Any]]:
    """The columns of B, AB, ..., as rows."""
    rows = []
    for _ in range(A.nrows()):
        rows += B.transpose().tolist()
        B = A * B
    return rows


def _decide(test: Callable[[list[Any]], bool | None], polynomial: fmpq_poly) -> bool:
    monic = (polynomial / polynomial.leading_coefficient()).coeffs()[::-1]
    for bits in _INTERVAL_BITS:
        with ctx.workprec(bits):
            if (verdict := test([arb(c) for c in monic])) is not None:
                return verdict
    return bool(test(monic))


def _schur_cohn(coefficients: list[Any]) -> bool | None:
    """Whether all roots are inside the unit circle; None where intervals are too wide to tell."""
    while len(coefficients) > 1:
        reflection = coefficients[-1] / coefficients[0]
        if not abs(reflection) < 1:
            return False if abs(reflection) >= 1 else None
        coefficients = [a - reflection * b for a, b in zip(coefficients[:-1], coefficients[:0:-1], strict=True)]
    return True


def _routh(coefficients: list[Any]) -> bool | None:
    """Whether all roots are in the open left half-plane; None where intervals are too wide to tell."""
    while len(coefficients) > 1:
        if not coefficients[1] > 0:
            return False if coefficients[1] <= 0 else None
        ratio, rest = coefficients[0] / coefficients[1], [*coefficients[1:], 0]
        coefficients = [c - ratio * rest[k + 1] if k % 2 else c for k, c in enumerate(rest[:-1])]
    return True
