"""A mesh on which free controls have no minimum, and a trajectory that truly has none."""

import pytest

from lssqp import solve
from lssqp.trajectory import Trajectory


def zigzag(segments, weight=1e5):
    """The integral of x u is 1/2 on every path, but Simpson's rule gets it right only where u is linear."""

    def dynamics(now):
        return {"x": now.u, "cost": weight * now.x * now.u + (now.u - now.t) ** 2}

    trajectory = Trajectory()
    phase = trajectory.add_phase("move", dynamics, final_time=1, segments=segments)
    phase.add_state("x", initial=0, final=1)
    phase.add_control("u")
    trajectory.minimize(integral="cost")
    return trajectory


@pytest.mark.parametrize("segments", [4, 20, 120])
def test_a_mesh_without_a_minimum_is_solved_with_smooth_controls(segments):
    cold = solve(zigzag(segments))
    for result in cold, solve(zigzag(segments), warm_start=cold):
        assert result.success and "with smooth controls" in result.message
        assert result.major_iterations < 200
        assert result.objective == pytest.approx(0.5e5 + 0.25, abs=1e-3)


def test_an_unbounded_trajectory_is_followed_to_its_verdict():
    trajectory = Trajectory()
    phase = trajectory.add_phase("move", lambda now: {"x": now.u}, final_time=1, segments=5)
    phase.add_state("x", initial=0)
    phase.add_control("u")
    trajectory.minimize(lambda ends: ends.final.x)
    assert solve(trajectory).status == "unbounded"
