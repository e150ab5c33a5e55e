from collections.abc import Callable

from ..model.form import StandardForm
from ..result import Result
from ..run import Run
from .loop import MajorLoop

class Attempts:
    last_resort: Callable[..., MajorLoop] | None
    def __init__(self, form: StandardForm, run: Run, method: type[MajorLoop], models: list[str]) -> None: ...
    def solve(self) -> Result: ...
