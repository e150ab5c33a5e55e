"""Checks of the evidence for `infeasible` and `unbounded`, in the user's units."""

import numpy as np

from .._kernels.pattern import Pattern
from ..arrays import Vector
from ..problem import LinearPart
from ..result import Status
from ..run import Verdict, worst_rows

NOISE = 1e-9  # relative size below which a sum's terms are taken to cancel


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
    return bool(products.sum() < -1e-14 * np.abs(products).sum())


def linear_conflict(problem: LinearPart, weights: Vector) -> Verdict:
    rows = worst_rows(problem, np.abs(weights), with_sizes=False)
    return Status.INFEASIBLE, f"proved infeasible: within the bounds, these linear rows conflict: {rows}"


def stays_feasible(pattern: Pattern, values: Vector, lower: Vector, upper: Vector, ray: Vector) -> bool:
    """Whether no bound is met along the ray, which covers the variables only."""
    rates = np.concatenate([ray, pattern.times(values, ray)])
    noise = NOISE * np.abs(ray).max() * np.concatenate([np.ones(pattern.columns), pattern.extremes(values)[1]])
    return bool((np.isinf(np.where(rates > 0, upper, lower)) | (np.abs(rates) <= noise)).all())
