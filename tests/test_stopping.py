"""Each long loop ends at a time limit and at Ctrl-C. benchmarks/stopping.py measures how soon."""

import signal
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from support import example

from lssqp import QuadraticProblem, solve
from lssqp._kernels.core.clock import Clock, OutOfTime
from lssqp._kernels.kkt.fill import minimum_degree_order
from lssqp._kernels.kkt.supernodes import Supernodes
from lssqp.qp import factorisation

MOMENT = 0.2  # seconds: long after the set-up, and long before the end of any of these solves


def packing_program(size, curvature=0):
    random = np.random.default_rng(0)
    places = random.integers(size // 2, size=8 * size), np.repeat(np.arange(size), 8)
    rows = sp.csc_array((random.random(8 * size), places))
    quadratic = sp.eye_array(size) * curvature if curvature else None
    return QuadraticProblem(-np.ones(size), quadratic=quadratic, linear=rows, linear_bounds=(None, 1), bounds=(0, 10))


LONG_SOLVES = {
    "primal": (partial(packing_program, 8000), {"simplex": "primal"}),
    "dual": (partial(packing_program, 8000), {"simplex": "dual"}),
    "interior point": (partial(packing_program, 8000), {"barrier": "always"}),
    "guess": (partial(packing_program, 8000, 1), {}),
    "sqp": (partial(packing_program, 8000, 1), {"method": "sqp", "hessian_model": "reduced"}),
    "forming the reduced Hessian": (partial(example, "pendulum", steps=1200), {"hessian_model": "reduced"}),
}


@pytest.mark.parametrize(("build", "options"), LONG_SOLVES.values(), ids=LONG_SOLVES)
def test_a_time_limit_ends_a_long_solve(build, options):
    result = solve(build(), time_limit=MOMENT, **options)
    assert result.status == "time_limit"
    assert np.isfinite(result.x).all()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
@pytest.mark.parametrize(("build", "options"), LONG_SOLVES.values(), ids=LONG_SOLVES)
def test_ctrl_c_ends_a_long_solve(build, options):
    """The timer counts this process's own time, so a busy machine does not move the signal into the set-up."""
    problem, previous = build(), signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, MOMENT)
    try:
        result = solve(problem, **options)
    except KeyboardInterrupt:
        pytest.fail("Ctrl-C came out of the solve")
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert result.status == "interrupted"
    assert np.isfinite(result.x).all()


def test_a_long_analysis_gives_up_when_time_is_up(monkeypatch):
    rows = packing_program(16_000).linear
    upper = sp.csc_array(sp.triu(rows @ rows.T))
    pattern, overdue = (upper.indptr.astype(np.intc), upper.indices.astype(np.intc)), Clock(-1.0)
    with pytest.raises(OutOfTime):
        minimum_degree_order(*pattern, overdue)
    with pytest.raises(OutOfTime):
        Supernodes(*pattern, np.arange(upper.shape[0], dtype=np.intc), np.inf, overdue)
    monkeypatch.setattr(factorisation, "DISSECTING_SECONDS", 1.0)
    monkeypatch.setattr(factorisation, "dissection_order", lambda *_: pytest.fail("there is no time to dissect"))
    assert factorisation.cheapest_order(*pattern, np.inf, Clock(60.0))[1].entries > upper.nnz


@pytest.mark.parametrize(
    ("curvature", "options"),
    [(0, {"barrier": "always"}), (1, {}), *((1, {"method": "sqp", "barrier": use}) for use in ("always", "never"))],
)
def test_an_analysis_that_gives_up_leaves_a_result(curvature, options, monkeypatch):
    def give_up(*_):
        raise OutOfTime

    monkeypatch.setattr(factorisation.analyses, "items", ())
    monkeypatch.setattr(factorisation, "minimum_degree_order", give_up)
    result = solve(packing_program(8000, curvature), **options)
    assert result.status == "time_limit"
    assert np.isfinite(result.x).all()
