"""How time and memory grow with the size of two control problems, and what a warm re-solve costs.

    python benchmarks/growth.py

The pendulum is solved by SQP alone. Goddard's rocket, with its singular arc, goes through the barrier phase, and needs
CasADi. Each size runs in three fresh processes, of which the quickest is shown. Memory is the peak resident size less
that before the solve, on Linux.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import multiprocessing
import re
import runpy
from collections.abc import Callable
from pathlib import Path

import casadi
import numpy as np
import scipy.sparse as sp

import lssqp

build_pendulum = runpy.run_path(str(Path(__file__).parent.parent / "problems" / "pendulum.py"))["build"]


def pendulum(steps: int, change: float) -> lssqp.Problem:
    return build_pendulum(steps=steps, amplitude=change)


def rocket(steps: int, change: float) -> lssqp.Problem:
    """With the data of COPS 3.0, by Dolan, Moré and Munson. `change` multiplies the greatest thrust.

    The variables are the height, speed, mass and thrust of each node, and then the length of a step. CasADi
    differentiates one trapezoidal step, whose blocks are then scattered.
    """
    ends, length, weights = casadi.SX.sym("ends", 4, 2), casadi.SX.sym("length"), casadi.SX.sym("weights", 3)
    height, speed, mass, thrust = casadi.vertsplit(ends)
    drag = 310 * speed**2 * casadi.exp(500 * (1 - height))
    rates = casadi.vertcat(speed, (thrust - drag) / mass - 1 / height**2, -2 * thrust)
    local = casadi.vertcat(casadi.vec(ends), length)
    defect = ends[:3, 1] - ends[:3, 0] - 0.5 * length * casadi.sum2(rates)
    size, time = 4 * steps + 5, np.linspace(0, 1, steps + 1)
    columns = np.column_stack([np.add.outer(4 * np.arange(steps), np.arange(8)), np.full(steps, size - 1)])
    rows = np.arange(3 * steps).reshape(steps, 3)

    def mapped(result: casadi.SX) -> Callable[..., np.ndarray]:
        """Evaluates the nonzeros for all the steps, without CasADi's copies."""
        function = casadi.Function("step", [local, weights], [result]).map(steps)
        (buffer, evaluate), values = function.buffer(), np.zeros(result.nnz() * steps)
        buffer.set_res(0, memoryview(values))

        def call(x: np.ndarray, y: np.ndarray | None = None) -> np.ndarray:
            arguments = x[columns.ravel()], np.zeros(3 * steps) if y is None else np.array(y)
            for place, argument in enumerate(arguments):
                buffer.set_arg(place, memoryview(argument))
            evaluate()
            return values

        return call

    def scattered(block: casadi.SX, down: np.ndarray, height: int) -> tuple[Callable[..., np.ndarray], sp.coo_array]:
        values, (first, second) = mapped(block), block.sparsity().get_triplet()
        places, owners = np.unique((down[:, first] * size + columns[:, second]).ravel(), return_inverse=True)
        pattern = sp.coo_array((np.ones(places.size), divmod(places, size)), shape=(height, size))
        return lambda x, y=None, _=None: np.bincount(owners, values(x, y)), pattern

    jacobian, jacobian_pattern = scattered(casadi.jacobian(defect, local), rows, 3 * steps)
    curvature = casadi.tril(casadi.hessian(casadi.dot(weights, defect), local)[0])
    hessian, hessian_pattern = scattered(curvature, columns, size)
    lower, upper = (np.tile(row, (steps + 1, 1)) for row in ([1, 0, 0.6, 0], [np.inf, np.inf, 1, 3.5 * change]))
    lower[0, :3] = upper[0, :3] = 1, 0, 1
    upper[-1, 2] = 0.6
    return lssqp.Problem(
        np.append(np.column_stack([1 + 0 * time, time * (1 - time), 1 - 0.4 * time, 1.75 + 0 * time]), 1 / steps),
        lambda x: -x[-5],
        gradient=lambda x: -np.eye(1, size, size - 5)[0],
        bounds=(np.append(lower, 0), np.append(upper, np.inf)),
        constraints=mapped(defect),
        constraint_bounds=(np.zeros(3 * steps), np.zeros(3 * steps)),
        jacobian=jacobian,
        jacobian_sparsity=jacobian_pattern,
        hessian=hessian,
        hessian_sparsity=hessian_pattern,
    )


MODELS = {"pendulum": (pendulum, (333, 3333, 33_333)), "rocket": (rocket, (800, 8000, 80_000))}


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def measure(name: str, steps: int) -> tuple[float, str]:
    build = MODELS[name][0]
    lssqp.solve(build(60, 1.0))
    problem = build(steps, 1.0)
    Path("/proc/self/clear_refs").write_text("5")  # Linux forgets the peak, which building the model has set.
    before = megabytes("VmRSS")
    result = lssqp.solve(problem, time_limit=60)
    added = megabytes("VmHWM") - before
    again = lssqp.solve(build(steps, 1.002), warm_start=result, time_limit=60)
    return result.seconds, (
        f"{name:9} {steps:6d} {result.status:>10} {result.major_iterations:6d} {result.seconds:8.3f} {added:9.1f}"
        f" {again.status:>10} {again.major_iterations:6d} {again.seconds:8.3f}"
    )


if __name__ == "__main__":
    print("model      steps       cold  major  seconds  added MB       warm  major  seconds")
    for name, (_, sizes) in MODELS.items():
        for steps in sizes:
            with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
                print(min(pool.apply(measure, [name, steps]) for _ in range(3))[1], flush=True)
