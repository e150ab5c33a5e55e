"""CHOLMOD's Cholesky factor for the normal equations of the interior-point method, where scikit-sparse is installed.

CHOLMOD takes only a definite matrix. So of K = (S D; Dᵀ -W) it factors S = L Lᵀ, in an order of its own,
and the dense columns D go through their Schur complement. With U = L⁻¹D and R Rᵀ = W + UᵀU, the solution of
K (y; x) = (r; q) is  x = R⁻ᵀR⁻¹(UᵀL⁻¹r - q)  and  y = L⁻ᵀ(L⁻¹r - U x).
"""

from importlib import import_module
from types import ModuleType

import numpy as np
import scipy.sparse as sp

from .._kernels.core.clock import Clock
from .._kernels.interior.foreign_factor import ForeignFactor
from .._kernels.interior.normal_equations import NormalEquations
from ..arrays import Vector

MOST_APART = 200  # Each dense column costs a solve in every factorisation; with more, our own factor is far quicker.


def library() -> ModuleType | None:
    """scikit-sparse's module, if it is there with the interface of its 0.4 releases."""
    try:
        cholmod = import_module("sksparse.cholmod")
    except (ImportError, ValueError):  # A build for another NumPy raises the second.
        return None
    return cholmod if hasattr(cholmod, "analyze") else None


def cholmod_factor(equations: NormalEquations, clock: Clock) -> ForeignFactor | None:
    """A factor for these equations, or None where our own should serve."""
    cholmod = library() if equations.indices.size and equations.apart <= MOST_APART else None
    if cholmod is None:
        return None
    factor = Cholmod(cholmod, equations, clock)
    return ForeignFactor(equations.starts.size - 1, equations.indices.size, factor.factorise, factor.apply)


class Cholmod:
    def __init__(self, cholmod: ModuleType, equations: NormalEquations, clock: Clock) -> None:
        self.not_definite, self.clock, self.apart = cholmod.CholmodNotPositiveDefiniteError, clock, equations.apart
        size = equations.starts.size - 1
        rows = size - self.apart
        # Each entry of K is marked by its place plus one, which shows where a change of layout takes it.
        marks = np.arange(1.0, equations.indices.size + 1)
        whole = sp.csc_array((marks, equations.indices, equations.starts), (size, size))
        self.lower = sp.csc_matrix(whole[:rows, :rows].T)
        self.factor = cholmod.analyze(self.lower, mode="supernodal")
        self.order = np.array(self.factor.P())
        self.border = sp.csc_array(whole[:rows, rows:].tocsr()[self.order])
        self.sources = self.lower.data.astype(int) - 1, self.border.data.astype(int) - 1
        self.corner = equations.starts[rows + 1 :] - 1
        self.images, self.inverse_root = np.zeros((rows, 0)), np.zeros((0, 0))  # U and R⁻¹

    def factorise(self, entries: Vector) -> int:
        """Return the number of K's negative eigenvalues, or -1 if it is not quasi-definite or time is up."""
        if self.clock.expired():
            return -1
        self.lower.data, self.border.data = entries[self.sources[0]], entries[self.sources[1]]
        try:
            self.factor.cholesky_inplace(self.lower)
            if self.apart:
                self.images = self.factor.solve_L(self.border.toarray(), use_LDLt_decomposition=False)
                root = np.linalg.cholesky(self.images.T @ self.images - np.diag(entries[self.corner]))
                self.inverse_root = np.linalg.inv(root)
        except (self.not_definite, np.linalg.LinAlgError):
            return -1
        return self.apart

    def apply(self, vector: Vector) -> Vector:
        rows = self.order.size
        half = self.factor.solve_L(vector[self.order], use_LDLt_decomposition=False)
        if self.apart:
            vector[rows:] = self.inverse_root @ (half @ self.images - vector[rows:]) @ self.inverse_root
            half -= self.images @ vector[rows:]
        vector[self.order] = self.factor.solve_Lt(half, use_LDLt_decomposition=False)
        return vector
