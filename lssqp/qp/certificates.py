"""Checks of the evidence for `infeasible` and `unbounded`, in the user's units."""

import numpy as np

from .._kernels.core.pattern import Pattern
from .._kernels.hessians.hessian import Hessian
from ..arrays import Vector
from ..problem import LinearPart
from ..result import Status
from ..run import Verdict, worst_rows

NOISE = 1e-9  # relative size below which a sum's terms are taken to cancel
ROUNDING = 1e-14  # relative size below which a sum, or an entry of a certificate, is only rounding error
FLAT = 1e-12  # of the Hessian's norm; less curvature along a ray counts as none


def proves_infeasibility(pattern: Pattern, values: Vector, lower: Vector, upper: Vector, weights: Vector) -> bool:
    """Farkas: every solution has (Jᵀw)ᵀx - wᵀs = 0, yet within the bounds that sum stays below zero."""
    terms = np.concatenate([pattern.transposed_times(values, weights), -weights])
    largest = np.abs(weights).max(initial=0.0)
    noise = NOISE * largest * np.concatenate([pattern.extremes(values)[3], np.ones(pattern.rows)])
    ends = np.where(terms > 0, upper, lower)
    counted = np.isfinite(ends)
    if (np.abs(terms) > 10 * noise)[~counted].any():
        return False
    products = terms[counted] * ends[counted]
    return bool(products.sum() < -ROUNDING * np.abs(products).sum())


def linear_conflict(problem: LinearPart, weights: Vector) -> Verdict:
    rows = worst_rows(problem, np.abs(weights), with_sizes=False)
    return Status.INFEASIBLE, f"proved infeasible: within the bounds, these linear rows conflict: {rows}"


def stays_feasible(pattern: Pattern, values: Vector, lower: Vector, upper: Vector, ray: Vector) -> bool:
    """Whether no bound is met along the ray, which covers the variables only."""
    rates = np.concatenate([ray, pattern.times(values, ray)])
    noise = NOISE * np.abs(ray).max() * np.concatenate([np.ones(pattern.columns), pattern.extremes(values)[1]])
    return bool((np.isinf(np.where(rates > 0, upper, lower)) | (np.abs(rates) <= noise)).all())


def falls_forever(cost: Vector, hessian: Hessian | None, x: Vector, ray: Vector) -> bool:
    """The objective along the ray has negative curvature, or none and a negative slope."""
    image = np.zeros(ray.size) if hessian is None else hessian.product(ray)
    bend, noise = ray @ image, FLAT * (0.0 if hessian is None else hessian.norm) * (ray @ ray)
    terms = np.concatenate([cost * ray, image * x[: ray.size]])
    return bool(bend < -noise or (bend <= noise and terms.sum() < -NOISE * np.abs(terms).sum()))


def cleaned(certificate: Vector, scaled: Vector) -> Vector:
    """Scale a certificate to a largest entry of 1, and drop the entries that are rounding error in scaled units."""
    certificate = np.where(np.abs(scaled) > ROUNDING * np.abs(scaled).max(), certificate, 0.0)
    return certificate / np.abs(certificate).max()
