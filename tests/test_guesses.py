"""A poor guess may cost time, but must not give a wrong answer."""

import numpy as np
import pytest

from lssqp import InputError, InputWarning, solve
from lssqp.trajectory import Trajectory


def gate(state_guess, control_guess=0, start=0, precision=float):
    """The least effort that moves x to 1 in unit time is 1."""
    trajectory = Trajectory()
    move = trajectory.add_phase(
        "move", lambda now: {"x": now.u.astype(precision), "effort": now.u**2}, final_time=1, segments=5
    )
    move.add_state("x", initial=start, guess=state_guess)
    move.add_control("u", guess=control_guess)
    trajectory.add_constraint("gate", lambda ends: ends.final.x, 1)
    trajectory.minimize(integral="effort")
    return trajectory, move


@pytest.mark.parametrize("control_guess", [0, 1e-8, 1e10])
@pytest.mark.parametrize("state_guess", [None, [0, 1e-300], [0, 1e-12], [1e-9, 2e-9], [0, 1e14]], ids=str)
def test_a_guess_of_the_wrong_size_gives_no_false_answer(state_guess, control_guess):
    result = solve(gate(state_guess, control_guess, start=-1e-14)[0])
    assert result.success and result.objective == pytest.approx(1)


def test_single_precision_and_other_slips_are_named():
    with pytest.warns(InputWarning, match="return 'x' in single precision"):
        solve(gate(None, precision=np.float32)[0], major_iterations=0)
    trajectory, move = gate(None)
    with pytest.warns(InputWarning, match="only the first of the 2"):
        trajectory.add_parameter("gains", guess=[1, 2])
    move.add_path_constraint("u", (-5, 5))
    with pytest.raises(InputError, match="give it bounds"):
        solve(trajectory)


@pytest.mark.filterwarnings("ignore:.*the mesh is too coarse")
@pytest.mark.parametrize("segments", [20, 100])
@pytest.mark.parametrize(("thrust", "mass"), [(0.9, 0.301), (0.8, 0.189)])
def test_a_guess_with_too_little_time_is_stretched(thrust, mass, segments):
    """The engine lifts the lander only once it has burnt enough fuel, so it must sink past its goal and come back."""

    def dynamics(now):
        return {"height": now.speed, "speed": now.thrust / now.mass - 1, "mass": -now.thrust / 2.349}

    trajectory = Trajectory()
    descent = trajectory.add_phase("descent", dynamics, time_guess=(0, 1), segments=segments)
    descent.add_state("height", initial=1, final=0)
    descent.add_state("speed", initial=-0.783, final=0)
    descent.add_state("mass", initial=1, bounds=(1e-3, None), guess=[1, 0.2])
    descent.add_control("thrust", bounds=(0, thrust), guess=[0, thrust])
    trajectory.maximize(lambda ends: ends.final.mass)
    result = solve(trajectory)
    assert result.success and result.objective == pytest.approx(mass, abs=2e-3)
