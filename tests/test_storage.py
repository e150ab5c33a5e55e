import dataclasses
import io
import json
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


def altered(**changes):
    with np.load(STORED / "hs71-v1.npz") as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes()) | {"version": changes.pop("version", 1)}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)} | changes)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: altered(version=99), "newer lssqp"),
        (lambda: altered(places=np.full(6, 9)), "damaged"),
        (lambda: altered(x=np.array([print] * 4)), "damaged"),
        (lambda: altered(**{"memory/row_scales": np.ones(1)}), "damaged"),
        (lambda: altered(**{"memory/secant_steps": np.ones((2, 3))}), "damaged"),
        (lambda: altered()[:500], "damaged"),
        (lambda: b"", "not an lssqp result"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, content, words):
    (tmp_path / "result").write_bytes(content())
    with pytest.raises(InputError, match=words):
        lssqp.load(tmp_path / "result")
