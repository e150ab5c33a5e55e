from ..arrays import Vector
from ..model.form import StandardForm
from ..run import Run

def nearest_feasible(form: StandardForm, run: Run, x: Vector, inside: bool = False) -> Vector: ...
