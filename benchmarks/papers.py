"""Two experiments of the papers: Gilbert's Table 6, and the tangent BFGS preconditioning of truncated SQP.

    python benchmarks/papers.py

The sphere runs are stopped by the paper's test: ‖c‖ and ‖Zᵀ∇f‖ at 1e-7 of their first values.
"""

import runpy
from pathlib import Path

import numpy as np

import lssqp

PROBLEMS = Path(__file__).parent.parent / "problems"
sphere, curve_fit = (runpy.run_path(str(PROBLEMS / name))["build"] for name in ("sphere.py", "curve_fit.py"))


def sphere_counts(size: int, line_search: str) -> list[int]:
    problem = sphere(size)

    def errors(x: np.ndarray) -> np.ndarray:
        return np.array([abs(problem.constraints(x)[0]), np.linalg.norm(problem.null_space(x).T @ problem.gradient(x))])

    def is_done(iteration: lssqp.Iteration) -> bool:
        return bool((errors(iteration.x) <= 1e-7 * errors(problem.x0)).all())

    tolerances = {"feasibility_tolerance": 1e-13, "optimality_tolerance": 1e-13}
    result = lssqp.solve(problem, method="piecewise", line_search=line_search, callback=is_done, **tolerances)
    if result.status not in ("interrupted", "optimal"):
        raise RuntimeError(f"size {size}: {result.message}")
    return [result.major_iterations, result.jacobian_evaluations, result.objective_evaluations]


if __name__ == "__main__":
    print("line search    iterations, linearisations and evaluations")
    for search in ("wolfe", "armijo-skip", "armijo-powell"):
        counts = np.array([sphere_counts(size, search) for size in (2, 5, 10, 20, 50, 100, 200, 500)])
        print(f"{search:14}", *counts.sum(axis=0), " iterations by size:", *counts[:, 0])
    for condition in (1e6, 1e8):
        for preconditioning in (True, False):
            result = lssqp.solve(curve_fit(condition=condition), method="truncated", preconditioning=preconditioning)
            print(f"{condition=:.0e} {preconditioning=}: {result.status}, {result.hessian_evaluations} products")
