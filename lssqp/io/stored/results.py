"""The result file: a whole Result, its warm-start state included. docs/files.md describes the format."""

import dataclasses
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...result import Result, State
from .archive import arrays_in
from .packs import is_member, read_member

FORMAT, VERSION = "lssqp result", 2  # Version 2 changed only the arrays of a trajectory.
VECTORS = ("x", "row_values", "multipliers", "reduced_costs")
SCALARS = {
    part.name: part.type for part in dataclasses.fields(Result) if part.name not in (*VECTORS, "certificate", "state")
}


def encode(result: Result) -> bytes:
    version = VERSION if "trajectory/0/degrees" in result.state.memory else 1
    header = {"format": FORMAT, "version": version, **{name: getattr(result, name) for name in SCALARS}}
    arrays: dict[str, Any] = {name: getattr(result, name) for name in VECTORS} | {"places": result.state.places}
    arrays |= {f"memory/{name}": array for name, array in result.state.memory.items()}
    if result.certificate is not None:
        arrays["certificate"] = result.certificate
    buffer = io.BytesIO()
    np.savez(buffer, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    return buffer.getvalue()


def decode(content: bytes, source: object) -> Result:
    try:
        arrays = arrays_in(content)
        header = json.loads(arrays["header"].tobytes())
        if header["format"] != FORMAT:
            raise ValueError(header["format"])
        if header["version"] > VERSION:
            raise InputError(f"{source} was written by a newer lssqp (format version {header['version']}): upgrade")
        return assembled(header, arrays)
    except (InputError, MemoryError):
        raise
    except Exception:  # zipfile and each of its decompressors have exceptions of their own
        raise InputError(f"{source} is not an lssqp result file, or is damaged") from None


def assembled(header: dict[str, Any], arrays: dict[str, Any]) -> Result:
    """The kernels trust the sizes and the places of a state, so they are checked here."""
    vectors: dict[str, Any] = {name: arrays[name].astype(float, casting="safe") for name in VECTORS}
    places, size, rows = (
        arrays["places"].astype(np.intc, casting="same_kind"),
        len(vectors["x"]),
        len(vectors["multipliers"]),
    )
    shapes = [array.shape for array in (*vectors.values(), places)]
    if shapes != [(size,), (rows,), (rows,), (size,), (size + rows,)] or not ((places >= 0) & (places <= 4)).all():
        raise ValueError(shapes)
    memory = {name.removeprefix("memory/"): array for name, array in arrays.items() if name.startswith("memory/")}
    check_memory(memory, size, rows)
    if any(name.startswith("trajectory/") for name in memory):
        check_trajectory(memory, size)
    if "certificate" in arrays:
        check_arrays(arrays, "", "f", {"certificate": (rows,) if arrays["certificate"].size == rows else (size,)})
    scalars = {name: kind(header[name]) for name, kind in SCALARS.items()}  # type: ignore[operator]
    return Result(**scalars, **vectors, certificate=arrays.get("certificate"), state=State(places, memory))


def check_memory(memory: dict[str, Any], size: int, rows: int) -> None:
    """Each group is there in full or not at all."""
    pairs, count = (len(memory.get(name, ())) for name in ("secant_steps", "superbasics"))
    scales = {"column_scales": (size,), "row_scales": (rows,), "objective_scale": (1,), "gradient_floor": (1,)}
    secants = {"secant_steps": (pairs, size), "secant_changes": (pairs, size)}
    reduced = {"reduced_factor": (count, count), "superbasics": (count,), "curvature": (1,)}
    measures = dict.fromkeys(("travel", "variation", "objective_variation", "rounding", "work"), (size,)) | {
        "row_reach": (rows,)
    }
    groups: list[dict[str, Any]] = [scales, secants, reduced, measures, {"last_x": (size,)}]
    for group in groups:
        for name, shape in group.items() if group.keys() & memory.keys() else ():
            array = memory[name] = memory[name].astype(float, order="C", casting="safe")
            if array.shape != shape or (group is scales and not ((array > 0) & (array < np.inf)).all()):
                raise ValueError(name)
            if group is measures and not (array >= 0).all():
                raise ValueError(name)


def check_arrays(arrays: dict[str, Any], prefix: str, kind: str, shapes: dict[str, tuple[int, ...]]) -> None:
    for name, shape in shapes.items():
        if (arrays[prefix + name].dtype.kind, arrays[prefix + name].shape) != (kind, shape):
            raise ValueError(name)


def check_trajectory(memory: dict[str, Any], size: int) -> None:
    """A trajectory's result reads these arrays only when they are asked for, which is too late to blame the file."""
    count, scales = len(memory["trajectory/parameters"]), memory["trajectory/scales"]
    check_arrays(memory, "trajectory/", "i", {"phases": ()})
    check_arrays(memory, "trajectory/", "U", {"signature": (), "parameter_names": (count,)})
    check_arrays(memory, "trajectory/", "f", {"scales": (size,), "parameters": (count,)})
    if memory["trajectory/phases"] < 1 or (scales <= 0).any():
        raise ValueError("phases or scales")
    if "trajectory/calls" in memory:
        check_arrays(memory, "trajectory/", "i", {"calls": ()})
        check_arrays(memory, "trajectory/", "U", {"units": (len(memory["trajectory/units"]), 2)})
        check_arrays(memory, "trajectory/", "f", {"end_multipliers": (len(memory["trajectory/end_multipliers"]),)})
    for number in range(memory["trajectory/phases"]):
        count += check_phase(memory, f"trajectory/{number}/")
    if count != size:
        raise ValueError("variables")


def check_phase(memory: dict[str, Any], prefix: str) -> int:
    """Return the number of the phase's variables."""
    nodes, points = mesh_sizes(memory, prefix)
    kinds = ("states", "controls", "outputs", *["multipliers"] * (prefix + "degrees" in memory))
    counts = {kind: len(memory[f"{prefix}{kind}_names"]) for kind in kinds}
    shapes: dict[str, tuple[int, ...]] = {kind: (count, points) for kind, count in counts.items()}
    shapes |= {f"{kind}_bounds": (counts[kind], 2) for kind in kinds[:3]}
    shapes |= dict.fromkeys(("rates", "costates"), shapes["states"])
    shapes |= {"states": (counts["states"], nodes), "errors": (len(memory[prefix + "ends"]) - 1,), "times": (2,)}
    optional = {"hamiltonian": (1, points), "decay_rates": (points,)}
    check_arrays(
        memory, prefix, "f", shapes | {name: shape for name, shape in optional.items() if prefix + name in memory}
    )
    check_arrays(memory, prefix, "b", {"ringing": shapes["errors"]} if prefix + "ringing" in memory else {})
    check_arrays(memory, prefix, "U", {"name": ()} | {f"{kind}_names": (count,) for kind, count in counts.items()})
    return 2 + counts["states"] * nodes + counts["controls"] * points


def mesh_sizes(memory: dict[str, Any], prefix: str) -> tuple[int, int]:
    """Return the numbers of nodes and of points. Version 1 has one degree for all the segments, and no breaks."""
    ends, scheme = memory[prefix + "ends"], str(memory[prefix + "scheme"])
    check_arrays(memory, prefix, "f", {"ends": (len(ends),)})
    if prefix + "degrees" in memory:
        degrees, breaks = memory[prefix + "degrees"], memory[prefix + "breaks"]
        check_arrays(memory, prefix, "i", {"degrees": (len(ends) - 1,)})
        check_arrays(memory, prefix, "f", {"breaks": (len(breaks),)})
        check_arrays(memory, prefix, "b", {"tamed": ()})
    else:
        check_arrays(memory, prefix, "i", {"degree": ()})
        degrees, breaks = np.full(len(ends) - 1, memory[prefix + "degree"]), memory.get(prefix + "breaks", ())
    lowest, highest = {"radau": (1, 12), "hermite-simpson": (3, 3)}[scheme]
    is_rising = (ends[0], ends[-1]) == (0, 1) and (ends[:-1] < ends[1:]).all()
    if not (is_rising and lowest <= degrees.min() <= degrees.max() <= highest):
        raise ValueError("mesh")
    if np.isin(ends[1:-1], breaks).sum() != len(breaks):
        raise ValueError("breaks")
    total = int(degrees.sum())
    return (total + 1, total) if scheme == "radau" else (2 * len(degrees) + 1, 2 * len(degrees) + 1 + len(breaks))


def read_result(path: Path) -> Result:
    try:
        return decode(read_member(path) if is_member(path) else path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
