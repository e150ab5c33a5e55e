"""The barrier phase: when it runs, what it keeps on the way, and what it hands over."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_kkt, example, seeds

from lssqp import InputError, Problem, from_casadi, solve
from lssqp._kernels.basis.manager import Place

INF = np.inf
HESSIAN_MODELS = ["exact", "differences", "bfgs"]


def pipes(size, demand=1.0, seed=0, watch=lambda x: None):
    """Flows along a line of pipes, with a costly source at each node. A flow's pressure drop is q + q³."""
    random = np.random.default_rng(seed)
    prices, loads = random.uniform(1, 5, size), demand * random.uniform(0.2, 1, size)
    source, pressure, flow = np.arange(size), size + np.arange(size), 2 * size + np.arange(size - 1)
    links, ones, curved = np.arange(size - 1), np.ones(size - 1), np.r_[source, flow]
    difference = sp.diags_array([ones, -ones], offsets=[0, 1], shape=(size - 1, size))

    def objective(x):
        watch(x)
        return prices @ x[source] + 0.1 * x[source] @ x[source]

    return Problem(
        np.r_[np.zeros(size), np.ones(size), np.zeros(size - 1)],
        objective,
        gradient=lambda x: np.r_[prices + 0.2 * x[source], np.zeros(2 * size - 1)],
        bounds=(np.r_[np.zeros(size), np.full(size, 0.5), -5 * ones], np.r_[np.full(2 * size, 2), 5 * ones]),
        constraints=lambda x: difference @ x[pressure] - x[flow] - x[flow] ** 3,
        constraint_bounds=(0 * ones, 0 * ones),
        jacobian=lambda x: np.r_[ones, -ones, -1 - 3 * x[flow] ** 2],
        jacobian_sparsity=sp.coo_array(
            (np.ones(3 * size - 3), (np.tile(links, 3), np.r_[pressure[:-1], pressure[1:], flow]))
        ),
        hessian=lambda x, weights, weight: np.r_[np.full(size, 0.2 * weight), -6 * weights * x[flow]],
        hessian_sparsity=sp.coo_array((np.ones(curved.size), (curved, curved))),
        linear=sp.hstack([sp.eye_array(size), sp.csc_array((size, size)), -difference.T]),
        linear_bounds=(loads, loads),
    )


def log_of(capsys, problem, **options):
    return solve(problem, verbose=True, **options), capsys.readouterr().out


def assert_exactly_complementary(problem, result):
    lower, upper = problem.bounds
    places, rows = result.state.places, result.multipliers.size
    assert np.count_nonzero(places == Place.BASIC) == rows
    for place, bound in (Place.AT_LOWER, lower), (Place.AT_UPPER, upper):
        held = places[: result.x.size] == place
        np.testing.assert_allclose(result.x[held], bound[held], rtol=1e-15, atol=0)
    assert np.isin(places[: result.x.size][np.abs(result.reduced_costs) > 1e-4], [Place.AT_LOWER, Place.AT_UPPER]).all()


@pytest.mark.parametrize("model", HESSIAN_MODELS)
@pytest.mark.parametrize("seed", sorted({*seeds(3), 59, 229}))  # On these the first crossover fails.
def test_random_networks_keep_their_bounds_and_linear_rows_and_end_with_a_basis(seed, model, capsys):
    points = []
    problem = pipes(60, seed=seed, watch=lambda x: points.append(x.copy()))
    result, log = log_of(capsys, problem, barrier="always", hessian_model=model)
    assert "handing over to SQP" in log
    assert ((problem.bounds[0] <= points) & (points <= problem.bounds[1])).all()
    assert np.abs(points @ problem.linear.T - problem.linear_bounds[0]).max() < 1e-7
    assert_kkt(problem, result)
    assert_exactly_complementary(problem, result)
    assert result.objective == pytest.approx(solve(problem, barrier="never").objective, rel=1e-7)


@pytest.mark.parametrize("name", ["hs71", "hexagon", "manne", "pendulum"])
def test_the_examples_from_the_barrier_phase(name):
    assert_kkt(example(name), solve(example(name), barrier="always"))


def test_it_is_chosen_by_work_and_a_warm_start_does_without(capsys):
    assert "barrier" not in log_of(capsys, pipes(10))[1]
    cold, log = log_of(capsys, pipes(800))
    assert "the subproblems are dear" in log and "handing over to SQP" in log
    assert_kkt(pipes(800), cold)
    assert_exactly_complementary(pipes(800), cold)
    assert solve(pipes(800), warm_start=cold).major_iterations == 0
    warm, log = log_of(capsys, pipes(800, 1.002), warm_start=cold)
    assert "barrier" not in log and warm.major_iterations <= 3
    assert_kkt(pipes(800, 1.002), warm)


@pytest.mark.parametrize("size", [800, 850, 1050, 1400])  # At these the first QP's multipliers miss the tolerance.
def test_its_result_passes_again_without_a_step(size):
    assert solve(pipes(size), warm_start=solve(pipes(size))).major_iterations == 0


def test_it_can_be_turned_off(capsys):
    result, log = log_of(capsys, pipes(800), barrier="never")
    assert result.success and "barrier" not in log


def test_a_large_infeasible_problem_ends_soon_and_names_its_row():
    size = 3000
    floors = np.where(np.arange(size) == 1234, 3.0, 0.25)
    problem = Problem(
        np.full(2 * size, 0.1),
        lambda x: x.sum(),
        gradient=lambda x: np.ones(2 * size),
        bounds=(0, 1),
        constraints=lambda x: x[:size] * x[size:] + x[:size],
        constraint_bounds=(floors, np.full(size, INF)),
        jacobian=lambda x: np.r_[x[size:] + 1, x[:size]],
        jacobian_sparsity=sp.coo_array((np.ones(2 * size), (np.tile(np.arange(size), 2), np.arange(2 * size)))),
        hessian=lambda x, weights, _: weights,
        hessian_sparsity=sp.coo_array(
            (np.ones(size), (size + np.arange(size), np.arange(size))), shape=(2 * size, 2 * size)
        ),
    )
    result = solve(problem)
    assert result.status == "infeasible" and "Violated: row 1234 by 1" in result.message
    assert result.major_iterations < 150
    assert result.row_values[1234] == pytest.approx(2, abs=1e-3)


def test_repeated_rows_and_a_variable_that_the_rows_hold_on_its_bound():
    problem = Problem(
        [0.3, 0.3, 0.3],
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2 + x[2] * x[0],
        bounds=(0, INF),
        constraints=lambda x: [x @ x, 2 * x @ x],
        constraint_bounds=([1, 2], [1, 2]),
        linear=[[0, 0, 1]],
        linear_bounds=([-INF], [0]),
    )
    result = solve(problem, barrier="always")
    assert result.success
    np.testing.assert_allclose(result.x, np.array([1, 2, 0]) / np.sqrt(5), atol=1e-6)


@pytest.mark.parametrize("limit", [0, 3])
def test_a_solve_stopped_in_the_phase_has_a_basis_and_can_be_resumed(limit):
    stopped = solve(pipes(60), barrier="always", major_iterations=limit)
    assert stopped.status == "iteration_limit"
    assert np.count_nonzero(stopped.state.places == Place.BASIC) == stopped.multipliers.size
    assert_kkt(pipes(60), solve(pipes(60), warm_start=stopped))


@pytest.mark.parametrize("options", [{"method": "sl1qp"}, {"hessian_model": "reduced"}])
def test_methods_without_the_phase_refuse_it(options):
    with pytest.raises(InputError, match="barrier='always' needs"):
        solve(example("hs71"), barrier="always", **options)


def test_a_warm_start_enters_near_its_point(capsys):
    cold = solve(pipes(300), barrier="always")
    path = []
    warm, log = log_of(capsys, pipes(300, 1.01), warm_start=cold, barrier="always", callback=path.append)
    assert "handing over to SQP" in log
    assert [iteration.objective for iteration in path] == pytest.approx([warm.objective] * len(path), rel=0.01)
    assert_kkt(pipes(300, 1.01), warm)


def test_it_ends_where_the_multipliers_are_unbounded():
    """The two discs touch at a single point, where their gradients are parallel and the objective's is not."""
    problem = Problem(
        [0.3, 0.2],
        lambda x: x[1],
        gradient=lambda x: [0, 1],
        constraints=lambda x: [(x[0] - 1) ** 2 + x[1] ** 2, (x[0] + 1) ** 2 + x[1] ** 2],
        constraint_bounds=(-INF, [1, 1]),
        jacobian=lambda x: 2 * (x + np.array([[-1, 0], [1, 0]])),
        hessian=lambda x, weights, _: 2 * weights.sum() * np.eye(2),
    )
    result = solve(problem, barrier="always")
    assert result.major_iterations < 200 and np.abs(result.x).max() < 1e-3


def rocket(steps):
    """Goddard's, with the data of COPS 3.0. It has a singular arc, and coasts along the bound on its mass."""
    casadi = pytest.importorskip("casadi")
    nodes, length, time = casadi.MX.sym("nodes", 4, steps + 1), casadi.MX.sym("length"), np.linspace(0, 1, steps + 1)
    height, speed, mass, thrust = casadi.vertsplit(nodes)
    drag = 310 * speed**2 * casadi.exp(500 * (1 - height))
    rates = casadi.vertcat(speed, (thrust - drag) / mass - 1 / height**2, -2 * thrust)
    defects = nodes[:3, 1:] - nodes[:3, :-1] - 0.5 * length * (rates[:, 1:] + rates[:, :-1])
    lower, upper = (np.tile(row, (steps + 1, 1)) for row in ([1, 0, 0.6, 0], [INF, INF, 1, 3.5]))
    lower[0, :3], upper[0, :3], upper[-1, 2] = (1, 0, 1), (1, 0, 1), 0.6
    start = np.column_stack([1 + 0 * time, time * (1 - time), 1 - 0.4 * time, 1.75 + 0 * time])
    model = {"x": casadi.veccat(nodes, length), "f": -height[-1], "g": casadi.vec(defects)}
    bounds = {"lbx": np.append(lower, 0), "ubx": np.append(upper, INF), "lbg": 0, "ubg": 0}
    return from_casadi(model, x0=np.append(start, 1 / steps), **bounds)


def test_a_tenfold_mesh_takes_less_than_half_as_many_iterations_again():
    coarse, fine = solve(rocket(800)), solve(rocket(8000))
    assert coarse.success and fine.success
    assert [coarse.objective, fine.objective] == pytest.approx([-1.0128369] * 2, abs=2e-7)
    assert fine.major_iterations < 1.5 * coarse.major_iterations


def test_a_phase_that_has_converged_is_not_run_again(capsys):
    """The cam of COPS 3.0. Its multipliers are so large that the relaxed bounds spoil the crossover."""
    casadi = pytest.importorskip("casadi")
    size = 1600
    radii, angle = casadi.SX.sym("radii", size), 0.4 * np.pi / (size + 1)
    rim = casadi.vertcat(1, 1, radii, 2, radii[-1])
    dents = 2 * np.cos(angle) * rim[:-2] * rim[2:] - rim[1:-1] * (rim[:-2] + rim[2:])
    rises = np.full(size + 1, 1.5 * angle)
    problem = from_casadi(
        {"x": radii, "f": -np.pi / size * casadi.sum1(radii), "g": casadi.vertcat(dents, casadi.diff(rim[1:-1]))},
        x0=np.full(size, 1.5),
        lbx=1,
        ubx=2,
        lbg=np.r_[np.full(size + 2, -INF), -rises],
        ubg=np.r_[np.zeros(size + 2), rises],
    )
    result, log = log_of(capsys, problem)
    assert result.success and result.objective == pytest.approx(-4.273564, abs=1e-5)
    assert log.count("the barrier phase has converged") == 1
