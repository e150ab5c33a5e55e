import dataclasses
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support import example

import lssqp
from lssqp import InputError, batch

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("model", ["bfgs", "reduced", "exact"])
def test_a_result_comes_back_whole(tmp_path, model):
    result = lssqp.solve(example("hs71"), hessian_model=model, major_iterations=2)
    lssqp.save(result, tmp_path / "result")
    loaded = lssqp.load(tmp_path / "result")
    np.testing.assert_equal(dataclasses.asdict(loaded), dataclasses.asdict(result))
    assert loaded.status is lssqp.Status.ITERATION_LIMIT
    assert lssqp.solve(example("hs71"), hessian_model=model, warm_start=loaded).success
    assert [path.name for path in tmp_path.iterdir()] == ["result"]


def test_files_of_format_version_1_still_open():
    """These files were written by the first release, and must never be written anew."""
    result = lssqp.load(STORED / "hs71-v1.npz")
    assert result.objective == pytest.approx(17.0140173)
    assert lssqp.solve(example("hs71"), hessian_model="bfgs", warm_start=result).major_iterations == 0
    sweep = batch.load(STORED / "batch-v1")
    assert [(row["gravity"], row["status"]) for row in sweep.rows] == [(9, "optimal"), (10, "optimal")]
    assert sweep[1].at("x", sweep[1].objective) == pytest.approx(1)
    assert lssqp.solve(example("brachistochrone", segments=4, gravity=10), warm_start=sweep[1]).success


def altered(version=1, **changes):
    with np.load(STORED / "hs71-v1.npz") as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes()) | {"version": version}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)} | changes)
    return buffer.getvalue()


def repacked(name, change, path=STORED / "hs71-v1.npz"):
    """With one member's bytes changed, or left out for None, and the checksums right."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as target:
        for member in source.namelist():
            content = change(source.read(member)) if member == f"{name}.npy" else source.read(member)
            if content is not None:
                target.writestr(member, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: altered(version=99), "newer lssqp"),
        (lambda: altered(places=np.full(6, 9)), "damaged"),
        (lambda: altered(x=np.array([print] * 4)), "damaged"),
        (lambda: altered(**{"memory/row_scales": np.ones(1)}), "damaged"),
        (lambda: altered(**{"memory/secant_steps": np.ones((2, 3))}), "damaged"),
        (lambda: altered(places=np.full(6, np.nan)), "damaged"),
        (lambda: altered(x=np.ones(4, complex)), "damaged"),
        (lambda: altered(certificate=np.ones((2, 2))), "damaged"),
        (lambda: repacked("header", lambda content: content[1:]), "damaged"),
        (lambda: repacked("x", lambda content: content.replace(b"(4,)", b"((4,")), "damaged"),
        (lambda: repacked("x", lambda content: content.replace(b"'<f8'", b"'f,('")), "damaged"),
        (lambda: repacked("x", lambda content: content.replace(b"(4,), } ", b"(4L,), }")), "damaged"),
        (
            lambda: repacked("x", lambda content: content.replace(b"4,), }" + b" " * 14, b"4" * 15 + b",), }")),
            "damaged",
        ),
        (lambda: altered()[:500], "damaged"),
        (lambda: b"", "not an lssqp result"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, content, words):
    (tmp_path / "result").write_bytes(content())
    with pytest.raises(InputError, match=words):
        lssqp.load(tmp_path / "result")


def as_npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "change",
    [
        lambda _: None,
        lambda _: as_npy(np.ones((3, 7))),
        lambda content: as_npy(np.zeros(np.load(io.BytesIO(content)).shape, bool)),
    ],
    ids=["missing", "reshaped", "retyped"],
)
def test_a_trajectory_with_any_damaged_array_is_refused_as_it_is_loaded(tmp_path, change):
    stored = STORED / "batch-v1" / "cases" / "000000.npz"
    names = [name for name in lssqp.load(stored).state.memory if name.startswith("trajectory/")]
    assert len(names) > 20
    for name in names:
        (tmp_path / "result").write_bytes(repacked(f"memory/{name}", change, stored))
        with pytest.raises(InputError, match="damaged"):
            lssqp.load(tmp_path / "result")


@pytest.mark.parametrize(("name", "parameters"), [("launch", {}), ("shuttle", {"segments": 3, "scheme": "radau"})])
def test_an_unfinished_trajectory_of_any_form_passes_the_checks(tmp_path, name, parameters):
    result = lssqp.solve(example(name, **parameters), major_iterations=0)
    lssqp.save(result, tmp_path / "result")
    np.testing.assert_equal(lssqp.load(tmp_path / "result").state.memory, result.state.memory)


def test_a_trajectory_of_format_version_2_still_opens():
    """A refined landing, with vectors, switches and a path constraint. The file must never be written anew."""
    result = lssqp.load(STORED / "landing-v2.npz")
    assert result.objective == pytest.approx(1506.93, abs=0.1) and result["place"].shape == (3, result.time.size)
    assert np.abs(result.hamiltonian(result.time)).max() < 0.5 and result.dynamics_calls > 0
    assert result.path_multiplier("axis_length", 10) > 0
    again = lssqp.solve(example("landing", segments=8, scheme="radau", tolerance=1e-4), warm_start=result)
    assert again.success and again.major_iterations <= 2
