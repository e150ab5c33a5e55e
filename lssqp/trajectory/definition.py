"""A whole trajectory problem as plain data, which is what the transcription reads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .phase import Phase
from .variables import Interval, Limits, Variable

EndFunction = Callable[[Any], Any]


class Link(NamedTuple):
    first: str
    second: str
    jumps: dict[str, float]  # of time and of each linked state


class IntegralConstraint(NamedTuple):
    output: str
    bounds: Interval
    phase: str | None  # None for all the phases that have the output


@dataclass
class Definition:
    phases: dict[str, Phase] = field(default_factory=dict)
    parameters: dict[str, Variable] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    constraints: dict[str, tuple[EndFunction, Limits]] = field(default_factory=dict)
    integrals: list[IntegralConstraint] = field(default_factory=list)
    terminal_cost: EndFunction | None = None
    integrand: str | None = None
    maximize: bool = False
    units: dict[str, str] = field(default_factory=dict)
    is_coarse_first: bool = True
    mesh_tolerance: float | None = None
    refinements: int = 0

    def integrands(self, phase: str) -> list[str]:
        """The outputs that are integrated over a phase, if its dynamics have them."""
        names = [self.integrand, *(each.output for each in self.integrals if each.phase in (None, phase))]
        return [name for name in dict.fromkeys(names) if name is not None]
