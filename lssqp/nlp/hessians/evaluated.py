"""The Hessian of the Lagrangian in scaled units, from the user's function or from differences of the gradient."""

import warnings

import numpy as np

from ..._kernels.core.norms import all_finite
from ..._kernels.hessians.hessian import SparseHessian
from ...arrays import Vector
from ...errors import InputWarning
from ...model.form import Linearisation, StandardForm
from ...model.hessian_differences import HessianDifferences
from ...sparsity import Sparsity


class EvaluatedHessian:
    """`operator` stays the same object for as long as the pattern does, so that its KKT analysis can be kept."""

    operator: SparseHessian
    values: Vector  # of `sparsity`, as last evaluated

    def __init__(self, form: StandardForm, is_exact: bool) -> None:
        self.form, self.has_warned = form, False
        self.sparsity: Sparsity | None = None
        self.differences: HessianDifferences | None = None
        if not is_exact:
            pattern = form.problem._hessian_pattern or Sparsity.full("hessian", (form.size, form.size))
            self.differences = HessianDifferences(form.evaluator, pattern)

    def evaluate(self, point: Linearisation, multipliers: Vector, objective_weight: float = 1.0) -> bool:
        """Bring `operator` up to date, and return whether every entry was finite. The others count as zero."""
        form = self.form
        arguments = form.hessian_arguments(point, multipliers, objective_weight)
        if self.differences is None:
            values, sparsity = form.evaluator.hessian(*arguments), form.evaluator.hessian_sparsity
        else:
            values, sparsity = self.differences(*arguments), self.differences.sparsity
        values = sparsity.pattern.scaled(values, form.column_scales, form.column_scales)
        if not (is_finite := all_finite(values)):
            self.warn_of_mistake(sparsity, np.isnan(values), point)
            values[~np.isfinite(values)] = 0.0
        self.take(sparsity, values)
        return is_finite

    def take(self, sparsity: Sparsity, values: Vector) -> SparseHessian:
        if sparsity is not self.sparsity:
            spare = self.form.spare and self.form.spare.operator_for(sparsity)
            self.operator = spare or SparseHessian(self.form.size, sparsity.rows, sparsity.columns)
            self.sparsity = sparsity
        self.values = values
        self.operator.set_values(values)
        return self.operator

    def warn_of_mistake(self, sparsity: Sparsity, is_nan: np.ndarray, point: Linearisation) -> None:
        """On a bound, 0 times the infinite curvature of a root or a logarithm is NaN too, and is no mistake."""
        is_inside = (self.form.x_lower < point.x) & (point.x < self.form.x_upper)
        if self.differences or self.has_warned or not is_nan.any() or not (is_nan.all() or is_inside.all()):
            return
        self.has_warned, first = True, np.argmax(is_nan)
        place, count = f"hessian[{sparsity.rows[first]}, {sparsity.columns[first]}]", f"{is_nan.sum()} of {is_nan.size}"
        warnings.warn(f"{place} is NaN; such entries ({count}) are taken as zero", InputWarning, stacklevel=2)
