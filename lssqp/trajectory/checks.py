"""Mistakes in a whole trajectory that no single call could see."""

from collections.abc import Iterator

from ..errors import InputError
from ..memory import UNCHECKED_BYTES, available_bytes
from .definition import Definition
from .transcription import Meshes, Transcription
from .variables import whole_name

# The bytes of a solve for each point, for each of its n variables, and for each of their n² pairs, which stand for the
# derivatives and the factor. On eight models of problems/ with 2,000 segments, the estimate is from 1.02 to 2.1 times
# the measured growth of the peak resident memory. Dozens of states that all depend on each other can need twice the
# estimate, but a larger PAIR_BYTES would refuse sparse models that fit.
POINT_BYTES, VARIABLE_BYTES, PAIR_BYTES = 1000, 4800, 160


def require_phases(definition: Definition) -> None:
    if not definition.phases:
        raise InputError("the trajectory has no phases")


def memory_of(definition: Definition, meshes: Meshes) -> float:
    total = 0.0
    for name, phase in definition.phases.items():
        count, mesh = len(phase._states) + len(phase._controls) + len(definition.parameters), meshes[name]
        points = float(mesh.degrees.sum()) - (mesh.scheme != "radau") * mesh.degrees.size
        total += points * (POINT_BYTES + VARIABLE_BYTES * count + PAIR_BYTES * count**2)
    return total


def require_room(definition: Definition, meshes: Meshes) -> None:
    if (needed := memory_of(definition, meshes)) > UNCHECKED_BYTES and needed > (available := available_bytes()):
        segments = sum(mesh.degrees.size for mesh in meshes.values())
        raise MemoryError(
            f"a mesh of {segments:,} segments needs about {needed / 1e9:.3g} GB of memory, and "
            f"{available / 1e9:.3g} GB are available: enough for about {int(segments * available / needed):,}. "
            "Use fewer, with refine_mesh."
        )


def doubts(transcription: Transcription) -> Iterator[str]:
    """Each of these is a valid problem, but seldom the one that was meant."""
    definition = transcription.definition
    if definition.terminal_cost is None and definition.integrand is None:
        yield (
            "the trajectory has no objective, so any feasible one will do. Call minimize or maximize; "
            "minimize(lambda ends: 0) says that this is meant"
        )
    for first, second, jumps in definition.links:
        start = definition.phases[first]._times[0][0]
        if definition.phases[second]._times[0] == (0.0, 0.0) and start + jumps.get("t", -float("inf")) >= 0:
            yield (
                f"phase {second!r} follows {first!r}, but has the default initial_time=0. "
                "Give it initial_time=None, or a range"
            )
    for output, _, within in definition.integrals:
        if any(output in phase._states for name, phase in definition.phases.items() if within in (None, name)):
            yield (
                f"the integral constraint on the state {output!r} limits the integral of its rate, which is what the "
                "dynamics return under that name. For the integral of the state, return it under another name too"
            )
    for dynamics in (block.dynamics for block in transcription.blocks.values()):
        for name in sorted({*dynamics.rough} & {*map(whole_name, dynamics.needed)})[:1]:
            yield (
                f"{dynamics.owner} return {name!r} in single precision, which is too noisy for differences. "
                "Use float64, or for JAX pass derivatives='jax'"
            )
    for name in loose_phases(transcription):
        yield f"phase {name!r} is not tied to phase {next(iter(definition.phases))!r}. Call link to join them"


def loose_phases(transcription: Transcription) -> list[str]:
    """Those that no chain of links, constraints or shared parameters joins to the first."""
    definition, blocks = transcription.definition, transcription.blocks
    ties = [{link.first, link.second} for link in definition.links]
    ties += [call.phases_read for call in transcription.calls[: len(definition.constraints)]]
    ties += [set(blocks) for integral in definition.integrals if integral.phase is None]
    ties += [{name for name in blocks if each in blocks[name].dynamics.read} for each in definition.parameters]
    joined, count = {next(iter(blocks))}, 0
    while len(joined) > count:
        count = len(joined)
        for tie in ties:
            joined |= tie if tie & joined else set()
    return [name for name in blocks if name not in joined]
