"""Products with the Hessian of the Lagrangian: from the user's matrix, the user's product, or differences."""

from collections.abc import Callable

import numpy as np

from ..._kernels.core.norms import all_finite, largest
from ..._kernels.hessians.hessian import SparseHessian
from ...arrays import Vector
from ...model.differences import EPSILON
from ...model.form import Linearisation, StandardForm
from ...model.functions import timed

Product = Callable[[Vector], Vector]


def hessian_product(form: StandardForm, point: Linearisation, multipliers: Vector, may_be_exact: bool) -> Product:
    """In scaled units. A product that is not finite counts as zero curvature."""
    evaluator, problem, scales = form.evaluator, form.problem, form.column_scales
    weights = -(multipliers * form.row_scales)[: form.nonlinear_rows]
    x, objective_weight = point.x * scales, form.sign * form.objective_scale
    if may_be_exact and problem.hessian_product is not None:

        def user_product(vector: Vector) -> Vector:
            return evaluator.hessian_product(x, weights, objective_weight, vector)
    elif may_be_exact and problem.hessian is not None:
        values = evaluator.hessian(x, weights, objective_weight)
        matrix = SparseHessian(form.size, evaluator.hessian_sparsity.rows, evaluator.hessian_sparsity.columns)
        matrix.set_values(values)
        user_product = matrix.product
    else:
        gradient = evaluator.lagrangian_gradient(x, weights, objective_weight)
        distance = EPSILON ** (0.25 if evaluator.differenced else 0.5) * form.extent(point.x)

        def user_product(vector: Vector) -> Vector:
            length = distance / largest(vector / scales)
            return (evaluator.lagrangian_gradient(x + length * vector, weights, objective_weight) - gradient) / length

    def product(vector: Vector) -> Vector:
        result = scales * user_product(scales * vector) if largest(vector) > 0 else np.zeros(form.size)
        return result if all_finite(result) else np.zeros(form.size)

    return timed(product, evaluator.clock)
