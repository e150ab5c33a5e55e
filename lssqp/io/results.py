"""The result file: a whole Result, its warm-start state included. docs/files.md describes the format."""

import dataclasses
import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..result import Result, State

FORMAT, VERSION = "lssqp result", 1
VECTORS = ("x", "row_values", "multipliers", "reduced_costs")
SCALARS = {
    part.name: part.type for part in dataclasses.fields(Result) if part.name not in (*VECTORS, "certificate", "state")
}


def encode(result: Result) -> bytes:
    header = {"format": FORMAT, "version": VERSION, **{name: getattr(result, name) for name in SCALARS}}
    arrays: dict[str, Any] = {name: getattr(result, name) for name in VECTORS} | {"places": result.state.places}
    arrays |= {f"memory/{name}": array for name, array in result.state.memory.items()}
    if result.certificate is not None:
        arrays["certificate"] = result.certificate
    buffer = io.BytesIO()
    np.savez(buffer, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    return buffer.getvalue()


def decode(content: bytes, source: object) -> Result:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays["header"].tobytes())
        if header["format"] != FORMAT:
            raise ValueError(header["format"])
        if header["version"] > VERSION:
            raise InputError(f"{source} was written by a newer lssqp (format version {header['version']}): upgrade")
        return assembled(header, arrays)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{source} is not an lssqp result file, or is damaged") from None


def assembled(header: dict[str, Any], arrays: dict[str, Any]) -> Result:
    """The kernels trust the sizes and the places of a state, so they are checked here."""
    vectors: dict[str, Any] = {name: np.array(arrays[name], float) for name in VECTORS}
    places, size, rows = np.array(arrays["places"], np.intc), len(vectors["x"]), len(vectors["multipliers"])
    shapes = [array.shape for array in (*vectors.values(), places)]
    if shapes != [(size,), (rows,), (rows,), (size,), (size + rows,)] or not ((places >= 0) & (places <= 4)).all():
        raise ValueError(shapes)
    memory = {name.removeprefix("memory/"): array for name, array in arrays.items() if name.startswith("memory/")}
    check_memory(memory, size, rows)
    scalars = {name: kind(header[name]) for name, kind in SCALARS.items()}  # type: ignore[operator]
    return Result(**scalars, **vectors, certificate=arrays.get("certificate"), state=State(places, memory))


def check_memory(memory: dict[str, Any], size: int, rows: int) -> None:
    """Each group is there in full or not at all."""
    pairs, count = (len(memory.get(name, ())) for name in ("secant_steps", "superbasics"))
    scales = {"column_scales": (size,), "row_scales": (rows,), "objective_scale": (1,), "gradient_floor": (1,)}
    secants = {"secant_steps": (pairs, size), "secant_changes": (pairs, size)}
    reduced = {"reduced_factor": (count, count), "superbasics": (count,), "curvature": (1,)}
    groups: list[dict[str, Any]] = [scales, secants, reduced, {"last_x": (size,)}]
    for group in groups:
        for name, shape in group.items() if group.keys() & memory.keys() else ():
            array = memory[name] = np.array(memory[name], float, order="C")
            if array.shape != shape or (group is scales and not ((array > 0) & (array < np.inf)).all()):
                raise ValueError(name)


def read_result(path: Path) -> Result:
    try:
        return decode(path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
