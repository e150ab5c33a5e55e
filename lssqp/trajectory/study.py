"""What one solve of a trajectory keeps from mesh to mesh: its dynamics' calls, and the times that must be ends."""

from collections.abc import Mapping

from ..arrays import Vector
from .definition import Definition
from .dynamics import Dynamics
from .phase import Phase


class Study:
    def __init__(self, definition: Definition, is_partitioned: bool = False) -> None:
        self.definition, self.is_partitioned = definition, is_partitioned
        self.dynamics: dict[str, Dynamics] = {}
        self.pins: dict[str, set[float]] = {name: set() for name in definition.phases}  # fractions that are read
        self.stretch = 1.0  # of the guessed times, about the start of the first phase
        self.flights: dict[str, Mapping[str, Vector]] = {}  # the states of each phase whose guess has been flown

    def dynamics_of(self, phase: Phase, inputs: Mapping[str, Vector]) -> Dynamics:
        if phase.name not in self.dynamics:
            self.dynamics[phase.name] = kind_of(phase)(phase, inputs, self.definition.integrands(phase.name))
        return self.dynamics[phase.name]

    def share_couplings(self, dynamics: Dynamics) -> None:
        for other in self.dynamics.values() if dynamics.couplings is None else ():
            if other.couplings is not None and dynamics.is_twin_of(other):
                dynamics.couplings = other.couplings
                return

    @property
    def calls(self) -> int:
        return sum(dynamics.calls for dynamics in self.dynamics.values())


def kind_of(phase: Phase) -> type[Dynamics]:
    if phase._derivatives == "differences":
        return Dynamics
    from .exact import CasadiDynamics, JaxDynamics  # here, because few models need it

    return JaxDynamics if phase._derivatives == "jax" else CasadiDynamics
