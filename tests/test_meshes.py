"""Coarse meshes first, and refinement: what they carry from mesh to mesh, where they put points, and how they end."""

import numpy as np
import pytest
from support import example
from test_trajectory import SCHEMES, cart

import lssqp
from lssqp import InputWarning, solve
from lssqp.trajectory import Trajectory

pytestmark = pytest.mark.parametrize("scheme", SCHEMES)


def refined(trajectory, tolerance=1e-6):
    trajectory.refine_mesh(tolerance)
    result = solve(trajectory)
    assert result.success, result.message
    assert result.mesh_error <= tolerance
    return result, next(iter(result.phases.values()))._mesh


def test_a_fine_mesh_takes_few_steps_of_its_own(scheme, capsys):
    seen = []
    trajectory = example("shuttle", segments=200, scheme=scheme, heating_limit=70)
    result = solve(trajectory, verbose=True, callback=seen.append)
    own_steps = capsys.readouterr().out.split("Problem:")[-1].split("status")[0].strip().splitlines()[-1].split()[0]
    assert result.objective == pytest.approx(30.6255, abs=1e-4)
    assert int(own_steps) <= 6 < result.major_iterations == seen[-1].major_iterations
    assert {iteration.x.size for iteration in seen} == {result.x.size}


def test_a_stop_on_a_coarse_mesh_gives_a_result_on_the_fine_one(scheme):
    result = solve(example("shuttle", segments=200, scheme=scheme), callback=lambda now: now.major_iterations == 2)
    assert result.status == "interrupted"
    assert result.time.size > 400


def test_an_unused_state_keeps_its_scale(scheme):
    coarse = solve(example("landing", scheme=scheme, tolerance=0))
    fine = solve(example("landing", scheme=scheme, segments=50, tolerance=0), warm_start=coarse)
    assert fine._scales_by_name() == coarse._scales_by_name()


def test_an_end_moves_onto_a_switch(scheme, tmp_path):
    """Full push for a third of the time, and then half as hard back."""
    trajectory = Trajectory()
    phase = trajectory.add_phase("go", lambda now: {"x": now.v, "v": now.u}, duration=(1, 9), segments=7, scheme=scheme)
    phase.add_state("x", initial=0, final=3)
    phase.add_state("v", initial=0, final=0)
    phase.add_control("u", bounds=(-1, 2))
    trajectory.minimize(lambda ends: ends.final.t)
    result, mesh = refined(trajectory)
    assert result.objective == pytest.approx(3, rel=1e-5)
    assert mesh.breaks == pytest.approx([1 / 3], abs=1e-4)
    assert mesh.lengths.size < 25
    lssqp.save(result, tmp_path / "result")
    assert lssqp.load(tmp_path / "result").at("u", [0.99, 1.01]) == pytest.approx([2, -1], abs=0.01)
    assert solve(trajectory, warm_start=lssqp.load(tmp_path / "result")).major_iterations == 0


def test_a_singular_arc_does_not_chatter(scheme):
    """Full speed down to x = 0, at t = 1, and then u = 0, which the Hamiltonian alone does not fix."""
    trajectory = Trajectory()
    phase = trajectory.add_phase("go", lambda now: {"x": now.u, "cost": now.x**2}, duration=2.3, scheme=scheme)
    phase.add_state("x", initial=1)
    phase.add_control("u", bounds=(-1, 1))
    trajectory.minimize(integral="cost")
    result, mesh = refined(trajectory)
    assert result.objective == pytest.approx(1 / 3, rel=1e-6)
    assert np.abs(result.at("u", np.linspace(1.2, 2.2, 500))).max() < 0.02
    assert mesh.lengths.size < 100


def test_a_control_does_not_spike_between_nodes(scheme):
    """A chain of length 2 sinh 1 hangs as cosh, with the energy 1 + sinh 2 / 2."""

    def dynamics(now):
        return {"y": now.slope, "length": np.hypot(1, now.slope), "energy": now.y * np.hypot(1, now.slope)}

    trajectory = Trajectory()
    phase = trajectory.add_phase("span", dynamics, initial_time=-1, final_time=1, segments=12, scheme=scheme)
    phase.add_state("y", initial=np.cosh(1), final=np.cosh(1), guess=[1.5, 1, 1.5])
    phase.add_control("slope", guess=[-1, 1])
    trajectory.add_integral_constraint("length", 2 * np.sinh(1))
    trajectory.minimize(integral="energy")
    result, _ = refined(trajectory)
    assert result.objective == pytest.approx(1 + np.sinh(2) / 2, rel=1e-6)
    np.testing.assert_allclose(result["slope"], np.sinh(result.time), atol=0.02)


def test_wasted_segments_merge_and_radau_raises_its_degree(scheme):
    _, mesh = refined(example("boundary_layers", scheme=scheme, segments=100))
    assert mesh.lengths.max() > 1.9 / 100
    assert mesh.scheme == scheme
    assert (mesh.degrees.max() > 3) == (scheme == "radau")


def test_stiff_dynamics_need_no_fine_mesh(scheme):
    """y follows x within a microsecond."""
    trajectory = Trajectory()
    phase = trajectory.add_phase(
        "go", lambda now: {"x": now.u, "y": 1e6 * (np.sin(now.x) - now.y), "cost": now.u**2}, duration=1, scheme=scheme
    )
    phase.add_state("x", initial=0)
    phase.add_state("y", initial=0, final=0.5)
    phase.add_control("u")
    trajectory.minimize(integral="cost")
    result, mesh = refined(trajectory, 1e-5)
    assert result.objective == pytest.approx((np.pi / 6) ** 2, rel=1e-4)
    assert mesh.lengths.size < 100


def test_a_coarse_answer_says_so(scheme):
    with pytest.warns(InputWarning, match="too coarse to trust the answer.*refine_mesh"):
        result = solve(example("boundary_layers", scheme=scheme, tolerance=0))
    assert result.success
    assert "too coarse" in result.message


def test_a_refinement_that_fails_returns_the_last_good_answer(scheme):
    """A wall stands between the points of the first mesh."""

    def dynamics(now):
        wall = 2.0 * (np.abs(now.t - 0.27) < 0.015)
        return {"x": now.v, "v": now.u + np.sin(40 * now.t), "effort": now.u**2, "wall": wall + 0 * now.x}

    trajectory, phase = cart(scheme, 4, dynamics)
    phase.add_path_constraint("wall", (None, 1))
    trajectory.refine_mesh(1e-9)
    result = solve(trajectory)
    assert result.status == "stalled"
    assert "optimal on the last good mesh" in result.message
    assert "path constraint on 'wall'" in result.message
    assert result.feasibility_residual < 1e-6
