"""The exact penalty function f + σ ‖violation‖₁, and Mayne and Polak's rule for σ."""

from ...model.form import Point, StandardForm

ROUNDING = 1e-14


class ExactPenalty:
    """σ grows by a factor at least, so it changes finitely often if it is bounded.

    A σ that an early, wild multiplier left behind allows only short steps. So it may also fall, though only
    `decreases` times, which the convergence theory allows.
    """

    def __init__(self, form: StandardForm, growth: float = 1.5, decreases: int = 30) -> None:
        self.form, self.growth, self.decreases = form, growth, decreases
        self.weight = 0.0

    def require(self, least: float) -> None:
        if self.weight < least:
            self.weight = max(self.growth * self.weight, least)
        elif self.weight > 10.0 * least and self.decreases > 0:
            self.weight, self.decreases = 2.0 * least, self.decreases - 1

    def value(self, point: Point) -> float:
        return point.objective + self.weight * self.form.violation(point.rows)[1]

    def noise(self, point: Point) -> float:
        """A change of this size may be rounding."""
        return ROUNDING * (abs(point.objective) + self.weight * (1.0 + float(abs(point.rows).sum())))
