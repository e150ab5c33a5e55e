"""The Hessian of the Lagrangian from coloured differences of its gradient, or from the user's products."""

import numpy as np

from ..arrays import Vector
from ..sparsity import Sparsity
from .differences import EPSILON, Differences
from .evaluator import Evaluator
from .functions import timed


class HessianDifferences:
    """Symmetry gives each entry two estimates, which are averaged.

    A long row would put every column in a group of its own. So it is left out of the colouring, but
    for the entries in other long columns, and is read from its own column.
    """

    def __init__(self, evaluator: Evaluator, sparsity: Sparsity) -> None:
        self.evaluator, self.sparsity, size = evaluator, sparsity, evaluator.size
        rows, columns = np.r_[sparsity.rows, sparsity.columns], np.r_[sparsity.columns, sparsity.rows]
        lengths = np.bincount(rows, minlength=size)
        is_long = lengths > 3 * np.median(lengths) + 8
        long_columns = np.flatnonzero(is_long)
        self.blocks = []
        for wanted in (~is_long[rows] & ~is_long[columns], *(columns == column for column in long_columns)):
            block = Sparsity("gradient", (size, size), rows[wanted], columns[wanted], declared=True)
            differences = Differences(timed(self.gradient, evaluator.clock), block, evaluator.problem.bounds)
            lower = np.maximum(block.rows, block.columns), np.minimum(block.rows, block.columns)
            self.blocks.append((differences, sparsity.places_of(*lower)))
        lower_bounds, upper_bounds = evaluator.problem.bounds
        self.can_move = lower_bounds < upper_bounds

    def gradient(self, x: Vector) -> Vector:
        """With products, it is the gradient's linear change from the centre, whose differences are exact."""
        if self.evaluator.problem.hessian_product is None:
            return self.evaluator.lagrangian_gradient(x, *self.weights)
        move = x - self.centre
        return self.evaluator.hessian_product(self.centre, *self.weights, move) if move.any() else move

    def __call__(self, x: Vector, weights: Vector, objective_weight: float) -> Vector:
        self.centre, self.weights = x.copy(), (weights, objective_weight)
        value, steps = self.gradient(x), np.sqrt(EPSILON) * self.evaluator.sizes(x)
        count = len(self.sparsity.rows)
        total, estimates = np.zeros(count), np.zeros(count)
        for differences, places in self.blocks:
            total += np.bincount(places, differences(x, value, steps, second_order=False), count)
            estimates += np.bincount(places, self.can_move[differences.sparsity.columns], count)
        return total / np.maximum(estimates, 1.0)
