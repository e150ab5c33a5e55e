"""The same input gives the same bits."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scenarios
from scenarios import SCENARIOS, digest, program
from support import example

import lssqp


@pytest.mark.parametrize("seed", [1, 2])
def test_another_process_with_another_hash_seed_and_a_dirty_heap(seed):
    """With MALLOC_PERTURB_, glibc fills fresh blocks with that byte, so reading one changes the result."""
    changes = {"PYTHONHASHSEED": str(seed), "MALLOC_PERTURB_": str(85 * seed), "PYTHONSAFEPATH": ""}
    done = subprocess.run(
        [sys.executable, scenarios.__file__], env=os.environ | changes, capture_output=True, text=True
    )
    assert done.stdout.splitlines() == scenarios.digests(), done.stderr


def test_solves_in_another_order_and_side_by_side_in_threads():
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda run: digest(run()), reversed(SCENARIOS.values())))
    assert together[::-1] == [digest(run()) for run in SCENARIOS.values()]


def shifted(array, offset):
    """A copy that starts `offset` bytes past a multiple of 64."""
    array = np.asarray(array, float)
    block = np.empty(array.nbytes + 128, np.uint8)
    copy = np.ndarray(array.shape, float, block, -block.ctypes.data % 64 + offset)
    copy[...] = array
    return copy


OFFSETS = [0, 1, 8, 16, 40]


@pytest.mark.parametrize("rank", [0, 60])
def test_a_program_at_any_alignment(rank):
    given = program(60, 10, rank)

    def solve_at(offset):
        problem = lssqp.QuadraticProblem(
            shifted(given.cost, offset),
            quadratic=shifted(given.quadratic.toarray(), offset) if rank else None,
            linear=shifted(given.linear.toarray(), offset),
            linear_bounds=[shifted(side, offset) for side in given.linear_bounds],
            bounds=[shifted(side, offset) for side in given.bounds],
        )
        return digest(lssqp.solve(problem))

    assert len(set(map(solve_at, OFFSETS))) == 1


@pytest.mark.parametrize("model", ["exact", "bfgs", "reduced"])
def test_functions_that_return_arrays_at_any_alignment(model):
    def solve_at(offset):
        problem = example("hs71")
        for name in ("gradient", "constraints", "jacobian", "hessian"):
            function = getattr(problem, name)
            setattr(problem, name, lambda *arguments, function=function: shifted(function(*arguments), offset))
        return digest(lssqp.solve(problem, hessian_model=model))

    assert len(set(map(solve_at, OFFSETS))) == 1
