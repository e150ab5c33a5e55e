"""Array types, and the checked conversion of what users pass."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from ._kernels.core.norms import all_finite, are_plain_bounds
from .errors import InputError

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intc]
MatrixLike: TypeAlias = Any  # anything two-dimensional that NumPy or scipy.sparse takes
BoundsLike: TypeAlias = tuple[ArrayLike | None, ArrayLike | None] | Sequence[Any]

INFINITE_BOUND = 1e20


def real_array(name: str, given: Any) -> Vector:
    """A new float array of any shape."""
    try:
        array = np.asarray(given)
        if array.dtype.kind in "cUS" or given is None:
            raise TypeError(f"got {'None' if given is None else array.dtype}")
        return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers ({error})") from None


def finite_vector(name: str, given: ArrayLike) -> Vector:
    vector = np.atleast_1d(real_array(name, given))
    if vector.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {vector.shape}")
    if not all_finite(vector):
        bad = np.argmin(np.isfinite(vector))
        raise InputError(f"{name}[{bad}] is {vector[bad]}; it must be finite")
    return vector


def sized_vector(name: str, given: ArrayLike, size: int) -> Vector:
    vector = finite_vector(name, given)
    if vector.size != size:
        raise InputError(f"{name} has {vector.size} entries, but {size} are needed")
    return vector


def one_number(name: str, given: Any) -> float:
    vector = finite_vector(name, given)
    if vector.size != 1:
        raise InputError(f"{name} must be one number")
    return float(vector[0])


def are_same(first: NDArray[Any], second: NDArray[Any]) -> bool:
    """Bit for bit. On short arrays this is several times quicker than NumPy's comparison."""
    return first.shape == second.shape and first.dtype == second.dtype and first.tobytes() == second.tobytes()


def coordinates(name: str, given: MatrixLike) -> "sp.coo_array[Any, tuple[int, int]]":
    """The stored entries of a sparse matrix in their stored order, or the nonzeros of a dense one by rows."""
    is_sparse: bool = sp.issparse(given)
    if not is_sparse:
        given = np.atleast_2d(real_array(name, given))
    elif given.dtype.kind == "c":
        raise InputError(f"{name} must hold real numbers (got {given.dtype})")
    elif given.ndim == 1:
        given = given.reshape((1, -1))
    if given.ndim != 2:
        raise InputError(f"{name} must be two-dimensional, not of shape {given.shape}")
    try:
        return sp.coo_array(given)
    except ValueError as error:
        raise InputError(f"{name} is not a valid sparse matrix ({error})") from None


class Columns(NamedTuple):
    """A matrix that lssqp has made in the form of `finite_matrix`, with as much of SciPy's interface as a solve uses.

    Making one of SciPy's takes a tenth of the time of a small trajectory's solve.
    """

    shape: tuple[int, int]
    indptr: Indices
    indices: Indices
    data: Vector

    def __matmul__(self, x: Vector) -> Vector:
        return np.bincount(self.indices, self.data * x.repeat(np.diff(self.indptr)), self.shape[0]).astype(float)


def finite_matrix(name: str, given: MatrixLike, columns: int) -> "sp.csc_array[np.float64]":
    """A new matrix in canonical compressed-column form with 32-bit indices."""
    if type(given) is Columns:
        return cast("sp.csc_array[np.float64]", given)
    entries = coordinates(name, given)
    if entries.shape[1] != columns:
        raise InputError(f"{name} has shape {entries.shape}, but there are {columns} variables")
    matrix = sp.csc_array(entries, dtype=np.float64)
    bad = np.flatnonzero(~np.isfinite(matrix.data))
    if bad.size:
        column = np.searchsorted(matrix.indptr, bad[0], side="right") - 1
        raise InputError(f"{name}[{matrix.indices[bad[0]]}, {column}] is {matrix.data[bad[0]]}; it must be finite")
    matrix.eliminate_zeros()
    matrix.indptr, matrix.indices = matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc)
    return matrix


def bound_side(name: str, given: Any, default: float) -> Vector:
    """None, as the whole side or as one entry, means no bound."""
    if given is None or (type(given) in (int, float) and abs(given) < INFINITE_BOUND):
        return np.array(default if given is None else given, float)
    if isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object):
        given = [default if entry is None else entry for entry in given]
    side = real_array(name, given)
    if side.ndim > 1:
        raise InputError(f"{name} must be a number or one-dimensional, not of shape {side.shape}")
    if np.isnan(side).any():
        raise InputError(f"{name} is NaN at index {np.flatnonzero(np.isnan(side))[0]}")
    return np.where(np.abs(side) >= INFINITE_BOUND, np.copysign(np.inf, side), side)


def bound_sides(name: str, given: BoundsLike | None) -> tuple[Vector, Vector]:
    """Each side as a vector or, if a number was given, with no dimensions."""
    try:
        lower, upper = (None, None) if given is None else given
    except (TypeError, ValueError):
        raise InputError(f"{name} must be one pair (lower, upper), each a number or an array") from None
    return bound_side(f"{name} (lower)", lower, -np.inf), bound_side(f"{name} (upper)", upper, np.inf)


def checked_bounds(
    name: str, given: BoundsLike | None, size: int, names: Sequence[str] | None = None
) -> tuple[Vector, Vector]:
    if type(given) is tuple and len(given) == 2 and are_plain_bounds(given[0], given[1], size, INFINITE_BOUND):
        return np.array(given[0]), np.array(given[1])
    sides = bound_sides(name, given)
    for side, label in zip(sides, ("lower", "upper"), strict=True):
        if side.ndim and side.size != size:
            raise InputError(f"{name} ({label}) has {side.size} entries, but {size} are needed")
    lower, upper = (np.full(size, side) for side in sides)
    bad = np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))
    if bad.size:
        index = bad[0]
        label = f" ({names[index]})" if names else ""
        raise InputError(f"{name} leave no room at index {index}{label}: lower {lower[index]}, upper {upper[index]}")
    return lower, upper


def checked_names(name: str, given: Sequence[str] | None, size: int) -> list[str] | None:
    if given is None:
        return None
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != size:
        raise InputError(f"{name} must be a sequence of {size} names")
    return list(map(str, given))
