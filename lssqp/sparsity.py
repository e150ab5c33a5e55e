"""The pattern of a Jacobian or a Hessian, and the reading of what its function returns."""

from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ._kernels.core.pattern import Pattern
from .arrays import Indices, MatrixLike, Vector, coordinates, real_array
from .errors import InputError
from .recent import Recent

declarations: "Recent[tuple[object, Sparsity]]" = Recent()


class Sparsity:
    """Entries in column-major order, without repeats. Of a symmetric matrix, only the lower triangle."""

    def __init__(
        self, name: str, shape: tuple[int, int], rows: NDArray[Any], columns: NDArray[Any], declared: bool
    ) -> None:
        self.name, self.shape, self.declared = name, shape, declared
        self.stored = len(rows)
        self._kept = rows >= columns if name == "hessian" else np.ones(self.stored, bool)
        keys = columns[self._kept].astype(np.int64) * shape[0] + rows[self._kept]
        self._in_order = len(keys) == self.stored and bool((keys[1:] > keys[:-1]).all())
        self.direct_size = self.stored if declared and self._in_order else -1  # of values that need no sorting
        self._keys: NDArray[Any]
        self._targets: NDArray[Any]
        self._keys, self._targets = (keys, keys[:0]) if self._in_order else np.unique(keys, return_inverse=True)
        self.rows: Indices = (self._keys % max(shape[0], 1)).astype(np.intc)
        self.columns: Indices = (self._keys // max(shape[0], 1)).astype(np.intc)
        starts = np.searchsorted(self.columns, np.arange(shape[1] + 1)).astype(np.intc)
        self.pattern = Pattern(shape[0], starts, self.rows)

    @classmethod
    def declare(cls, name: str, given: MatrixLike, shape: tuple[int, int]) -> "Sparsity":
        """A sparse matrix whose entries are stored as a recent one's were gets the same pattern, without sorting."""
        if isinstance(given, Sparsity):
            return given
        key = name, shape, stored_places(given)
        if key[2] and (known := declarations.find(lambda item: item[0] == key)):
            return known[1]
        entries = coordinates(f"{name}_sparsity", given)
        if entries.shape != shape:
            raise InputError(f"{name}_sparsity has shape {entries.shape}, but {shape} is needed")
        if name == "hessian" and (entries.row < entries.col).any() and not (entries.row > entries.col).any():
            raise InputError("hessian_sparsity is upper triangular, but only the lower triangle is read: transpose it")
        pattern = cls(name, shape, entries.row, entries.col, declared=True)
        return declarations.keep((key, pattern), 5 * entries.nnz + shape[1])[1] if key[2] else pattern

    @classmethod
    def full(cls, name: str, shape: tuple[int, int]) -> Self:
        if shape[0] * shape[1] > 2e8:
            raise InputError(f"a dense {name} of shape {shape} is too large: give {name}_sparsity")
        columns, rows = np.divmod(np.arange(shape[0] * shape[1]), max(shape[0], 1))
        return cls(name, shape, rows, columns, declared=False)

    @classmethod
    def empty(cls, name: str, shape: tuple[int, int]) -> Self:
        """Every solve without nonlinear rows makes one, so it skips the sorting."""
        result, none = cls.__new__(cls), np.zeros(0, np.intc)
        result.name, result.shape, result.declared, result.stored, result.direct_size = name, shape, False, 0, -1
        result._kept, result._in_order = np.zeros(0, bool), True
        result._keys = result._targets = np.zeros(0, np.int64)
        result.rows = result.columns = none
        result.pattern = Pattern(shape[0], np.zeros(shape[1] + 1, np.intc), none)
        return result

    def read(self, returned: Any) -> tuple["Sparsity", Vector]:
        """A pattern that holds a returned matrix, and its values there. Only an undeclared pattern can grow."""
        if type(returned) is Filled:
            return returned.sparsity, returned.values
        if type(returned) is not np.ndarray and sp.issparse(returned):
            return self._read_entries(coordinates(f"the result of {self.name}", returned))
        values = real_array(f"the result of {self.name}", returned)
        if self.declared and values.shape == (self.stored,):
            return self, values if self._in_order else self._summed(self._targets, values[self._kept])
        if values.ndim < 2 and values.size == self.shape[0] * self.shape[1] and 1 in self.shape:
            values = values.reshape(self.shape)
        self._check_shape(values.shape)
        if self.name == "hessian":
            values = np.tril(values)
        picked: Vector = values[self.rows, self.columns]
        if np.count_nonzero(picked) == np.count_nonzero(values):
            return self, picked
        if not self.declared and values.size <= 10_000:
            return self.full(self.name, self.shape).read(values)
        return self._read_entries(sp.coo_array(values))

    def places_of(self, rows: NDArray[Any], columns: NDArray[Any]) -> NDArray[np.intp]:
        """Where entries are in this pattern, or would go."""
        return np.searchsorted(self._keys, columns.astype(np.int64) * self.shape[0] + rows)

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        if shape != self.shape:
            other = f", or the {self.stored} values of {self.name}_sparsity" if self.declared else ""
            raise InputError(f"{self.name} returned shape {shape}; expected {self.shape}{other}")

    def _summed(self, targets: NDArray[Any], values: NDArray[Any]) -> Vector:
        return np.bincount(targets, values, len(self._keys)).astype(np.float64, copy=False)

    def _read_entries(self, entries: "sp.coo_array[Any, tuple[int, int]]") -> tuple["Sparsity", Vector]:
        self._check_shape(entries.shape)
        rows, columns, values = entries.row, entries.col, entries.data
        if self.name == "hessian":
            lower = rows >= columns
            rows, columns, values = rows[lower], columns[lower], values[lower]
        keys = columns.astype(np.int64) * self.shape[0] + rows
        targets = np.searchsorted(self._keys, keys)
        inside = np.append(self._keys, -1)[targets] == keys
        strangers = np.flatnonzero(~inside & (values != 0))
        if strangers.size == 0:
            return self, self._summed(targets[inside], values[inside])
        if self.declared:
            first = strangers[0]
            raise InputError(
                f"{self.name} returned {values[first]} at ({rows[first]}, {columns[first]}), "
                f"which is not in {self.name}_sparsity"
            )
        grown = Sparsity(self.name, self.shape, np.r_[self.rows, rows], np.r_[self.columns, columns], declared=False)
        return grown._read_entries(entries)


class Filled(NamedTuple):
    """What a derivative of our own may return, so that its pattern can grow without any search."""

    sparsity: Sparsity
    values: Vector


def stored_places(given: MatrixLike) -> tuple[Any, ...]:
    """All that decides where a real sparse matrix stores its entries; empty for any other matrix."""
    layout = getattr(given, "format", None)
    is_sparse: bool = sp.issparse(given)
    if not is_sparse or layout not in ("coo", "csc", "csr") or given.dtype.kind == "c":
        return ()
    arrays = given.coords if layout == "coo" else (given.indptr, given.indices)
    return layout, given.shape, given.data.size, *((array.dtype.char, array.tobytes()) for array in arrays)
