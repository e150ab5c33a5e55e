"""Small solves that between them reach every kernel and every way of ending. As a script, it prints their digests."""

import dataclasses
import hashlib
from functools import cache, partial

import numpy as np
from support import PROBLEMS, example, random_program

import lssqp


@cache
def program(*shape, density=0.4):
    return random_program(0, *shape, density=density, spread=1)[0]


cached_example = cache(example)


def small_program(cost, side, **more):
    return lssqp.QuadraticProblem(cost, linear=[[1, 1], [1, -1]], linear_bounds=(None, side), bounds=(0, None), **more)


def solve_example(name, *, parameters=(), **options):
    return lssqp.solve(cached_example(name, **dict(parameters)), **options)


def interrupt(iteration):
    raise KeyboardInterrupt


def warm_start():
    return solve_example("hs71", hessian_model="bfgs", warm_start=solve_example("hs71", major_iterations=1))


CIRCLE = lssqp.Problem([2, 1], np.sum, constraints=lambda x: [x @ x], constraint_bounds=(2, 2))
SCENARIOS = {
    "file": lambda: lssqp.solve(lssqp.read(PROBLEMS / "refinery.mps")),
    "primal": lambda: lssqp.solve(program(40, 30), simplex="primal"),
    "presolved dual": lambda: lssqp.solve(program(150, 80, density=0.03), simplex="dual"),
    "interior point": lambda: lssqp.solve(program(150, 80, density=0.03), barrier="always"),
    "infeasible": lambda: lssqp.solve(small_program([1, 1], -1)),
    "unbounded": lambda: lssqp.solve(small_program([1, -1], [np.inf, 1])),
    "saddle": lambda: lssqp.solve(small_program([0, 0], 1, quadratic=-np.eye(2))),
    "reduced space": lambda: lssqp.solve(program(60, 10, 60), subspace_solver="reduced"),
    "full space": lambda: lssqp.solve(program(60, 10, 60), subspace_solver="full"),
    "guess": lambda: lssqp.solve(program(320, 90, 200, density=0.008)),
    "interrupted program": lambda: lssqp.solve(program(150, 80, density=0.03), callback=interrupt),
    "interrupted sqp": partial(solve_example, "hs71", callback=interrupt),
    "warm start": warm_start,
    "trajectory": partial(solve_example, "brachistochrone", parameters=[("segments", 4)]),
    **{name: partial(solve_example, "hs71", hessian_model=name) for name in ("exact", "differences", "reduced")},
    **{
        name: partial(lssqp.solve, CIRCLE, method=name)
        for name in ("sl1qp", "slqp", "truncated", "piecewise", "funnel")
    },
}


def digest(result):
    """Of every bit of a result, but for its seconds."""
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(lssqp.Result)}
    state, _ = fields.pop("state"), fields.pop("seconds")
    parts = [part for part in (*fields.values(), state.places, *state.memory.values()) if part is not None]
    return hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in parts)).hexdigest()


def digests():
    return [f"{name}: {digest(run())}" for name, run in SCENARIOS.items()]


if __name__ == "__main__":
    print(*digests(), sep="\n")
