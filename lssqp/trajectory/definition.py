"""A whole trajectory problem as plain data, which is what the transcription reads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .phase import Limits, Phase, Variable

EndFunction = Callable[[Any], Any]


@dataclass
class Definition:
    phases: dict[str, Phase] = field(default_factory=dict)
    parameters: dict[str, Variable] = field(default_factory=dict)
    # A link holds the names of two phases, and the jump between them of time and of each linked state.
    links: list[tuple[str, str, dict[str, float]]] = field(default_factory=list)
    constraints: dict[str, tuple[EndFunction, Limits]] = field(default_factory=dict)
    terminal_cost: EndFunction | None = None
    integrand: str | None = None
    maximize: bool = False
    mesh_tolerance: float | None = None
    refinements: int = 0
