"""The shuttle re-entry beside IPOPT, on the same Hermite-Simpson mesh and with one thread each.

    pip install casadi
    python benchmarks/shuttle_beside_ipopt.py

IPOPT gets the compressed form, exact Hessians from CasADi and hand scaling, and building its functions
is not timed. lssqp's time includes its transcription and its derivatives.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import runpy
import time
from pathlib import Path
from types import SimpleNamespace

import casadi as ca
import numpy as np

import lssqp

MODEL = runpy.run_path(str(Path(__file__).parent.parent / "problems" / "shuttle.py"))
DEGREE = np.pi / 180
STATES = ["h", "phi", "theta", "v", "gamma", "psi"]
SCALES = np.array([1e5, 1, 1, 1e4, 1, 1])
FIRST = np.array([260000, 0, 0, 25600, -DEGREE, 90 * DEGREE]) / SCALES
LAST = np.array([80000, 0, 0, 2500, -5 * DEGREE, 90 * DEGREE]) / SCALES
WARM = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-6,
    "warm_start_bound_push": 1e-9,
    "warm_start_mult_bound_push": 1e-9,
}


def node_function(count):
    x, u = ca.SX.sym("x", 6), ca.SX.sym("u", 2)
    now = SimpleNamespace(**dict(zip(STATES, ca.vertsplit(x * SCALES), strict=True)), alpha=u[0], beta=u[1])
    outputs = MODEL["dynamics"](now, ca)
    rates = ca.vertcat(*(outputs[name] for name in STATES)) / SCALES
    return ca.Function("node", [x, u], [rates, outputs["heating"] / 100]).map(count)


def ipopt(segments, with_heating, **options):
    """The solver, and its arguments but for the upper bounds of the rows."""
    x, u, duration = ca.SX.sym("x", 6, segments + 1), ca.SX.sym("u", 2, 2 * segments + 1), ca.SX.sym("T")
    step = 1000 * duration / segments
    rates, heating = node_function(segments + 1)(x, u[:, ::2])
    middle = 0.5 * (x[:, :-1] + x[:, 1:]) + step / 8 * (rates[:, :-1] - rates[:, 1:])
    middle_rates, middle_heating = node_function(segments)(middle, u[:, 1::2])
    defects = ca.vec(x[:, 1:] - x[:, :-1] - step / 6 * (rates[:, :-1] + 4 * middle_rates + rates[:, 1:]))
    rows = ca.vertcat(defects, heating.T, middle_heating.T) if with_heating else defects
    program = {"x": ca.vertcat(ca.vec(x), ca.vec(u), duration), "f": -x[2, -1], "g": rows}
    solver = ca.nlpsol(
        "shuttle", "ipopt", program, {"ipopt": {"print_level": 0, "sb": "yes", **options}, "print_time": False}
    )
    steep = 89 * DEGREE
    lower = np.tile([0, -np.inf, -steep, 1e-4, -steep, -np.inf], (segments + 1, 1))
    upper = np.tile([np.inf, np.inf, steep, np.inf, steep, np.inf], (segments + 1, 1))
    for side in (lower, upper):
        side[0], side[-1, [0, 3, 4]] = FIRST, LAST[[0, 3, 4]]

    def stacked(states, controls, final_time):
        return np.r_[states.ravel(), np.tile(np.array(controls) * DEGREE, 2 * segments + 1), final_time]

    return solver, {
        "x0": stacked(np.linspace(FIRST, LAST, segments + 1), [17.4, -45], 2),
        "lbx": stacked(lower, [-90, -89], 0.1),
        "ubx": stacked(upper, [90, 1], 4),
        "lbg": np.r_[np.zeros(6 * segments), np.full(rows.numel() - 6 * segments, -np.inf)],
    }


def timed(function, *arguments, **keywords):
    start = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - start


def assert_agree(result, solver, answer):
    assert result.success and solver.stats()["success"]
    assert abs(result.objective + float(answer["f"]) / DEGREE) < 1e-3


def cold(segments):
    solver, arguments = ipopt(segments, with_heating=False)
    answer, theirs = min((timed(solver, ubg=0, **arguments) for _ in range(2)), key=lambda run: run[1])
    result = min((lssqp.solve(MODEL["build"](segments)) for _ in range(2)), key=lambda result: result.seconds)
    assert_agree(result, solver, answer)
    report(f"cold, {segments} segments", result.seconds, result.major_iterations, theirs, solver.stats()["iter_count"])


def sweep(segments=100, limits=range(70, 121)):
    """Each case starts from the one before. The first, which is cold, is left out of both totals."""
    (first, arguments), (warm, _) = ipopt(segments, True), ipopt(segments, True, **WARM)
    result, totals = None, np.zeros(4)
    for limit in limits:
        is_warm = result is not None
        solver = warm if is_warm else first
        upper = np.r_[np.zeros(6 * segments), np.full(2 * segments + 1, limit / 100)]
        answer, theirs = timed(solver, ubg=upper, **arguments)
        arguments.update(x0=answer["x"], lam_x0=answer["lam_x"], lam_g0=answer["lam_g"])
        result, ours = timed(lssqp.solve, MODEL["build"](segments, limit), warm_start=result)
        assert_agree(result, solver, answer)
        totals += is_warm * np.array([ours, result.major_iterations, theirs, solver.stats()["iter_count"]])
    report("warm, mean of the sweep", *totals / (len(limits) - 1))


def report(name, ours, our_iterations, theirs, their_iterations):
    print(
        f"{name:25} {ours:8.3f} {our_iterations:10.1f} {theirs:8.3f} {their_iterations:10.1f} {ours / theirs:6.2f}",
        flush=True,
    )


if __name__ == "__main__":
    print(f"{'':25} {'lssqp s':>8} {'iterations':>10} {'IPOPT s':>8} {'iterations':>10} {'ratio':>6}")
    for count in (100, 400, 1600):
        cold(count)
    sweep()
