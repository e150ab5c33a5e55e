"""Solves give back all their memory: the kernels' blocks, NumPy's arrays and Python's objects."""

import contextlib
import ctypes
import gc
import itertools
import sys

import numpy as np
import pytest
from scenarios import SCENARIOS, program
from support import SCALE, example

import lssqp

CALLS = 5 * SCALE
ROUNDS = 6 + 200 // CALLS  # glibc counts its cache of freed blocks as in use, and that can take dozens of calls to fill


class HeapInfo(ctypes.Structure):
    """glibc's struct mallinfo2."""

    _fields_ = [(name, ctypes.c_size_t) for name in "_a _b _c _d mapped _e _f in_use _g _h".split()]  # noqa: SIM905


@pytest.fixture(scope="module")
def usage():
    """Returns the bytes of the C heap and the blocks of Python's that are in use."""
    library = None if sys.platform == "win32" else ctypes.CDLL(None)
    if not hasattr(library, "mallinfo2") or sys.getallocatedblocks() == 0:
        pytest.skip("needs glibc's allocator and Python's own")
    library.mallinfo2.restype = HeapInfo

    def measure():
        gc.collect()
        # The attribute cache keeps up to 4,096 of the strings that extension modules make for their look-ups.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        heap = library.mallinfo2()
        return heap.mapped + heap.in_use, sys.getallocatedblocks()

    gc.freeze()  # so that a collection need not visit the rest of the test session
    yield measure
    gc.unfreeze()


def least_growth(usage, run):
    """A call's bytes and blocks, in the round that grew least. Caches fill in some rounds, but a leak grows in all."""
    least, marks = np.full(2, np.inf), np.zeros((2, 2))
    for _ in range(ROUNDS):
        marks[0] = usage()
        for _ in range(CALLS):
            run()
        marks[1] = usage()
        least = np.minimum(least, (marks[1] - marks[0]) / CALLS)
        if not leaks(least):
            break
    return least


def leaks(growth):
    return growth[0] >= 16 or growth[1] >= 1  # the least that either allocator hands out


def raising_callback():
    with contextlib.suppress(ZeroDivisionError):
        lssqp.solve(program(150, 80, density=0.03), callback=lambda now: 1 / 0)


def raising_function():
    with contextlib.suppress(ZeroDivisionError):
        lssqp.solve(lssqp.Problem([1.0], lambda x: 1 / int(x[0] > 0.9), gradient=np.ones_like))


RUNS = SCENARIOS | {"raising callback": raising_callback, "raising function": raising_function}


@pytest.mark.parametrize("name", RUNS)
def test_solves_leak_nothing(usage, name):
    assert not leaks(least_growth(usage, RUNS[name]))


@pytest.mark.parametrize("make", [object, lambda: bytes(1000)])
def test_a_leak_would_be_seen(usage, make):
    kept = []
    assert leaks(least_growth(usage, lambda: kept.extend([make(), make()])))


def test_a_chain_of_re_solves_leaks_nothing(usage):
    """Each result is the next warm start, and must not keep the one before it alive."""
    problem, values = example("pendulum", steps=60), itertools.cycle([0.01, 0.02, 0.03])
    last = {"problem": lssqp.solve(problem), "plan": lssqp.solve(example("crane"))}

    def run():
        lower, upper = (side.copy() for side in problem.bounds)
        lower[0] = upper[0] = value = next(values)
        problem.update(bounds=(lower, upper))
        last["problem"] = lssqp.solve(problem, warm_start=last["problem"])
        last["plan"] = lssqp.solve(example("crane", speed=value), warm_start=last["plan"].shifted(0.1))

    assert not leaks(least_growth(usage, run))
    assert all(result.success for result in last.values())
