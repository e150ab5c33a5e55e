"""What a trajectory can describe, each against an answer known in closed form, and the messages for mistakes."""

import math

import numpy as np
import pytest
from support import example
from test_trajectory import SCHEMES, cart

import lssqp
from lssqp import InputError, InputWarning, solve
from lssqp.trajectory import Trajectory

pytestmark = pytest.mark.parametrize("scheme", SCHEMES)
TIMES = np.array([0.03, 0.26, 0.51, 0.97])


def solved(trajectory, **options):
    result = solve(trajectory, **options)
    assert result.success, result.message
    return result


def rest_to_rest(scheme, segments=20, **control):
    trajectory = Trajectory()
    phase = trajectory.add_phase(
        "move", lambda now: {"x": now.v, "v": now.u, "effort": now.u**2}, duration=1, segments=segments, scheme=scheme
    )
    phase.add_state("x", initial=0, final=1)
    phase.add_state("v", initial=0, final=0)
    phase.add_control("u", **control)
    trajectory.minimize(integral="effort")
    return trajectory


def drive(scheme, effort=lambda now: now.u**2, **settings):
    """From 0 to 1, with the speed as the control."""
    trajectory = Trajectory()
    phase = trajectory.add_phase(
        "move", lambda now: {"x": now.u, "effort": effort(now)}, segments=4, scheme=scheme, **settings
    )
    phase.add_state("x", initial=0, final=1)
    phase.add_control("u")
    trajectory.minimize(integral="effort")
    return trajectory, phase


@pytest.mark.parametrize(
    "times",
    [
        {"initial_time": 0.1, "duration": 0.2},
        {"initial_time": None, "final_time": 0.3, "duration": 0.2},
        {"initial_time": 0.1, "final_time": 0.3, "duration": 0.2},
    ],
)
def test_a_duration_and_one_time_fix_a_phase(scheme, times):
    trajectory, _ = drive(scheme, **times)
    trajectory.add_constraint("gate", lambda ends: ends.at(0.16).x, 0.3)
    result = solved(trajectory)
    assert (*result.time[[0, -1]], result.objective) == pytest.approx((0.1, 0.3, 5))


def test_the_default_times_fit_the_duration(scheme):
    result = solved(drive(scheme, initial_time=(0, 10), final_time=(0, 4), duration=(1, 2))[0])
    assert result.objective == pytest.approx(0.5)


def test_controls_and_outputs_at_the_ends(scheme):
    trajectory = rest_to_rest(scheme, continuous=True, shape="linear")
    trajectory.add_constraint("soft", lambda ends: [ends.initial.u - 2, ends.final.effort - 9], 0)
    result = solved(trajectory, check_derivatives=True)
    assert (result["u"][0], abs(result["u"][-1])) == pytest.approx((2, 3), abs=1e-6)


def test_a_link_can_join_a_control_to_a_state(scheme):
    """The second phase steers the rate of what the first steers directly, and pays nothing for it."""
    trajectory, settings = Trajectory(), {"segments": 4, "scheme": scheme}
    first = trajectory.add_phase("one", lambda now: {"x": now.u, "cost": now.u**2}, duration=1, **settings)
    second = trajectory.add_phase(
        "two", lambda now: {"x": now.u, "u": 0, "cost": now.u**2}, initial_time=1, duration=1, **settings
    )
    first.add_state("x", initial=0)
    first.add_control("u", shape="constant", continuous=True)
    second.add_state("x", final=3)
    second.add_state("u")
    trajectory.link(first, second, also=["u"])
    trajectory.minimize(lambda ends: ends["one"].final.x, integral="cost")
    np.testing.assert_allclose(solved(trajectory)["u"], 1.5, atol=1e-6)


def test_a_constant_control_has_one_value_a_segment(scheme):
    """With n equal steps the least effort is 12 n² / (n² - 1)."""
    result = solved(rest_to_rest(scheme, segments=4, shape="constant"))
    assert result.objective == pytest.approx(12 * 16 / 15)
    np.testing.assert_allclose(result.at("u", TIMES), [4.8, 1.6, -1.6, -4.8], atol=1e-5)
    assert max(result.reintegrate().values()) < 1e-7


def test_a_linear_control_is_straight_on_each_segment(scheme):
    trajectory = rest_to_rest(scheme, segments=2, shape="linear", continuous=True)
    trajectory.add_constraint("start", lambda ends: ends.initial.u, 0)
    np.testing.assert_allclose(solved(trajectory).at("u", [0, 0.25, 0.5, 0.75, 1]), [0, 3, 6, -3, -12], atol=1e-5)


def test_a_rate_limit_scales_with_a_free_duration(scheme):
    """From rest with a jerk of 2, x = t³ / 3."""
    trajectory = Trajectory()
    phase = trajectory.add_phase("go", lambda now: {"x": now.v, "v": now.u}, duration=(1, 9), scheme=scheme)
    phase.add_state("x", initial=0, final=9)
    phase.add_state("v", initial=0)
    phase.add_control("u", rate=(-2, 2))
    trajectory.add_constraint("idle", lambda ends: ends.initial.u, 0)
    trajectory.minimize(lambda ends: ends.final.t)
    assert solved(trajectory).objective == pytest.approx(3, rel=1e-6)


def in_space(scheme, derivatives="differences", square=lambda u: (u**2).sum(axis=0)):
    trajectory = Trajectory()
    phase = trajectory.add_phase(
        "move",
        lambda now: {"r": now.v, "v": now.u, "effort": square(now.u), "lean": [now.u[0], now.u[1] * now.t]},
        duration=1,
        segments=6,
        scheme=scheme,
        derivatives=derivatives,
    )
    phase.add_state("r", size=2, initial=0, final=[1, 2], guess=lambda s: [s, 2 * s])
    phase.add_state("v", size=2, initial=[0, 0], final=0, bounds=(None, [9, 9]))
    phase.add_control("u", size=2, guess=[[1, -1], [2, -2]])
    phase.add_path_constraint("lean", ([-50, -60], 50))
    trajectory.minimize(lambda ends: ends.final.r @ ends.final.r, integral="effort")
    return trajectory


def test_vectors(scheme, tmp_path):
    result = solved(in_space(scheme), check_derivatives=True)
    lssqp.save(result, tmp_path / "result")
    for each in (result, lssqp.load(tmp_path / "result")):
        assert each.objective == pytest.approx(65)
        np.testing.assert_allclose(each.at("u", TIMES), np.outer([1, 2], 6 - 12 * TIMES), atol=1e-4)
        np.testing.assert_array_equal(each["r"][1], each["r[1]"])
        assert each.phases["move"].outputs["lean"].shape == (2, each.time.size)
        assert each.costate("r", 0.5).shape == each.path_multiplier("lean", 0.5).shape == (2,)


@pytest.mark.parametrize("library", ["casadi", "jax"])
def test_exact_derivatives(scheme, library):
    pytest.importorskip(library)
    result = solved(in_space(scheme, library, lambda u: u[0] ** 2 + u[1] ** 2), check_derivatives=True)
    assert result.objective == pytest.approx(65, rel=1e-12)
    assert result.at("lean", 0.25) == pytest.approx([3, 1.5])


def test_an_integral_constraint(scheme):
    """The longest move for an effort of 3 is ½."""
    trajectory, phase = cart(scheme, distance=None)
    trajectory.add_integral_constraint("effort", (None, 3), phase=phase)
    trajectory.maximize(lambda ends: ends.final.x)
    assert solved(trajectory, check_derivatives=True).objective == pytest.approx(0.5)


def test_an_algebraic_variable_and_a_bound_on_the_duration(scheme):
    """With z³ = x and x' = -z³, x decays exponentially."""
    trajectory = Trajectory()
    phase = trajectory.add_phase(
        "decay",
        lambda now: {"x": -(now.z**3), "z": now.z**3 - now.x},
        initial_time=(0, 1),
        duration=(1, 2),
        scheme=scheme,
    )
    phase.add_state("x", initial=8)
    phase.add_algebraic("z", guess=1)
    trajectory.minimize(lambda ends: ends.final.x)
    result = solved(trajectory)
    assert (result.objective, np.ptp(result.time)) == pytest.approx((8 * math.exp(-2), 2))
    np.testing.assert_allclose(result["z"] ** 3, result["x"], rtol=1e-4)


def test_inner_times_become_ends_of_segments(scheme):
    """The cheapest way through a waypoint is a cubic spline, which any mesh with a knot there holds exactly."""
    trajectory, _ = cart(scheme, segments=3)
    trajectory.add_constraint("waypoint", lambda ends: ends.at(0.5).x, 1)
    trajectory.add_constraint("slow", lambda ends: ends["move"].at(fraction=[0.5]).v, (None, 9))
    result = solved(trajectory)
    assert result.at("x", 0.5) == pytest.approx(1)
    assert result.objective == pytest.approx(60)
    assert solved(trajectory, warm_start=result).major_iterations == 0


def test_a_guess_from_a_time_series_or_a_flight(scheme):
    trajectory, phase = cart(scheme, distance=None)
    phase.set_guess([0, 0.2, 1], u=[2, 2, 2], x=[0, 5, 1])
    with pytest.raises(InputError, match="2 values for 3 times"):
        phase.set_guess([0, 0.2, 1], x=[0, 1])
    start = solve(trajectory, major_iterations=0)
    np.testing.assert_allclose(start.at("x", [0.1, 0.6]), [2.5, 3], atol=1e-9)
    phase.fly_guess()
    np.testing.assert_allclose(solve(trajectory, major_iterations=0).at("x", [0.1, 0.6]), [0.01, 0.36], atol=1e-4)


def test_the_hamiltonian_and_a_path_multiplier(scheme):
    """With u = 1 on its limit, the cost is ∫(u - 3)², whose derivative by that limit is -4 at every time."""
    assert solved(cart(scheme)[0]).hamiltonian(TIMES) == pytest.approx(-36, abs=1e-3)
    trajectory = Trajectory()
    phase = trajectory.add_phase(
        "go", lambda now: {"x": now.u, "load": 100 * now.u, "cost": (now.u - 3) ** 2}, duration=2, scheme=scheme
    )
    phase.add_state("x", initial=0)
    phase.add_control("u")
    phase.add_path_constraint("load", (None, 100))
    trajectory.minimize(integral="cost")
    assert solved(trajectory).path_multiplier("load", TIMES) == pytest.approx(-0.04)


def test_the_calls_of_the_dynamics_are_counted(scheme):
    calls = []
    trajectory, _ = cart(scheme, 400, lambda now: calls.append(1) or {"x": now.v, "v": now.u, "effort": now.u**2})
    assert solved(trajectory).dynamics_calls == len(calls)


def test_a_coupling_that_the_guess_does_not_show_is_found(scheme):
    """The drag acts only at speeds that the guess never has."""

    def dynamics(now):
        return {"x": now.v, "v": now.u - 50 * np.maximum(now.v - 1, 0) ** 3 * now.x, "effort": now.u**2}

    trajectory, phase = cart(scheme, 30, dynamics)
    found = solved(trajectory, barrier="always")
    phase.set_guess([0, 0.5, 1], v=[0, 2, 0])
    assert found.objective == pytest.approx(solved(trajectory).objective, rel=1e-7)
    assert found.objective > 12.1


def test_a_large_ph_is_no_reason_for_a_step_of_many_decades(scheme):
    """A pH of 8 gives the hundredfold rate that is needed. Newton's step from 10 would go down by 43."""
    trajectory = Trajectory()
    phase = trajectory.add_phase(
        "tank",
        lambda now: {"made": np.exp(np.log(10) * (10 - now.ph))},
        initial_time=0,
        final_time=1,
        segments=5,
        scheme=scheme,
    )
    phase.add_state("made", initial=0, final=100, guess=[0, 100])
    phase.add_control("ph", bounds=(0, 14), guess=10)
    trajectory.minimize(lambda ends: ends.final.made)
    result = solve(trajectory, barrier="always", major_iterations=1)
    assert 8 < result.phases["tank"].controls["ph"].min() < 9.5


def test_plots_have_units_and_one_axis(scheme):
    trajectory = in_space(scheme)
    trajectory.set_units(t="s", r="m")
    result = solved(trajectory)
    first, second = result.plot(names=["r"]).axes
    assert (first.get_xlabel(), second.get_ylabel()) == ("t (s)", "r[1] (m)")
    assert first.get_shared_x_axes().joined(first, second)
    (panel,) = result.plot(names="r[1]", against="r[0]").axes
    np.testing.assert_allclose(panel.lines[0].get_ydata(), 2 * panel.lines[0].get_xdata(), atol=1e-6)


@pytest.mark.parametrize(
    ("effort", "words"),
    [
        (lambda now: np.linalg.norm([now.u, now.v]) ** 2, "mix up the points: 'effort'"),
        (lambda now: (now.x - now.x.mean()) ** 2 + now.u**2, "mix up the points: 'effort'"),
        (lambda now: math.sin(now.u), r"line \d+ of .*test_trajectory_features.py takes one number. Use NumPy's"),
        (lambda now: now.u if now.v > 0 else 0, "np.where"),
    ],
)
def test_code_that_is_not_for_arrays_is_named(scheme, effort, words):
    with pytest.raises(InputError, match=words):
        solve(cart(scheme, dynamics=lambda now: {"x": now.v, "v": now.u, "effort": effort(now)})[0])


@pytest.mark.parametrize(
    ("library", "effort", "words"),
    [
        ("casadi", lambda now: max(now.u, 0), r"line \d+ of .*features.py needs a number. Use casadi.if_else"),
        ("casadi", lambda now: None, "output 'effort' of the dynamics of phase 'move' must hold numbers"),
        ("jax", lambda now: now.u if now.x > 0 else 0, r"line \d+ of .*features.py needs a number. Use jax.numpy's"),
        ("jax", lambda now: math.sin(now.u), "in place of those of math"),
        ("jax", lambda now: np.sin(now.u), "in place of those of NumPy"),
    ],
)
def test_code_that_cannot_be_traced_is_named(scheme, library, effort, words):
    pytest.importorskip(library)
    with pytest.raises(InputError, match=words):
        solve(drive(scheme, effort, duration=1, derivatives=library)[0])


def test_a_function_of_math_on_a_casadi_symbol_gets_a_hint(scheme):
    pytest.importorskip("casadi")
    trajectory, _ = drive(scheme, lambda now: math.sin(now.u), duration=1, derivatives="casadi")
    assert "turn a CasADi symbol into NaN" in solve(trajectory).message


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda whole, phase: whole.add_phase("next", dict, duration=0), "duration of phase 'next' must be positive"),
        (lambda whole, phase: whole.add_phase("next", dict, duration=1, final_time=2), "does not fit its times"),
        (lambda whole, phase: whole.add_integral_constraint(["effort"], 0), "the name of an output"),
        (lambda whole, phase: whole.minimize(integral=lambda now: now.u), "the name of an output"),
        (lambda whole, phase: whole.minimize(lambda ends: ends.x) or solve(whole), "as in ends.final.x"),
        (lambda whole, phase: phase.add_path_constraint(lambda now: now.u, 0), "the name of an output"),
        (lambda whole, phase: phase.add_control("w", size=True), "whole number"),
        (lambda whole, phase: phase.set_guess([1, 1], x=[0, 1]), "must rise"),
    ],
)
def test_a_wrong_argument_is_named(scheme, mistake, words):
    with pytest.raises(InputError, match=words):
        mistake(*drive(scheme, duration=1))


def test_a_refused_link_changes_nothing(scheme):
    trajectory, first, second = two_legs(scheme, initial_time=1)
    for wrong, words in (({"also": [3]}, "also must list names"), ({"jumps": ["x"]}, "jumps must be a dict")):
        with pytest.raises(InputError, match=words):
            trajectory.link(first, second, **wrong)
    trajectory.link(first, second, jumps={"x": 1})
    assert solved(trajectory).phases["back"].states["x"][0] == pytest.approx(2)


def test_an_integral_constraint_on_a_state_gets_a_warning(scheme):
    trajectory, _ = drive(scheme, duration=1)
    trajectory.add_integral_constraint("x", (None, 2))
    with pytest.warns(InputWarning, match="limits the integral of its rate"):
        solved(trajectory)


def two_legs(scheme, **times):
    trajectory, first = cart(scheme)
    second = trajectory.add_phase("back", first._dynamics, final_time=2, scheme=scheme, **times)
    second.add_state("x", final=0)
    second.add_state("v", final=0)
    second.add_control("u")
    return trajectory, first, second


def test_a_doubtful_trajectory_gets_a_warning(scheme):
    with pytest.warns(InputWarning, match="phase 'back' is not tied to phase 'move'") as caught:
        solve(two_legs(scheme, initial_time=1)[0])
    assert caught[0].filename == __file__
    trajectory, first, second = two_legs(scheme)
    trajectory.link(first, second)
    with pytest.warns(InputWarning, match="'back' follows 'move', but has the default initial_time=0"):
        assert "default initial_time=0" in solve(trajectory).message
    trajectory, first, second = two_legs(scheme, initial_time=1.001)
    trajectory.link(first, second, jumps={"x": 100})
    assert "Worst violation: the link of 't'" in solve(trajectory).message
    trajectory = Trajectory()
    trajectory.add_phase("drift", lambda now: {"x": 1}, duration=1, scheme=scheme).add_state("x", initial=0)
    with pytest.warns(InputWarning, match="no objective"):
        assert solve(trajectory)["x"][-1] == pytest.approx(1)


def test_a_mesh_too_large_is_refused_with_the_limit(scheme, monkeypatch):
    monkeypatch.setattr("lssqp.trajectory.checks.available_bytes", lambda: 1e9)
    with pytest.raises(MemoryError, match=r"1,000,000 segments needs about .* enough for about \d\d,\d\d\d"):
        solve(cart(scheme, segments=1_000_000, dynamics=lambda now: 1 / 0)[0])


@pytest.mark.parametrize("segments", [20, 400])
def test_an_infeasible_trajectory_blames_its_limit_and_ends_soon(scheme, segments):
    result = solve(rest_to_rest(scheme, segments, bounds=(-3, 30)))
    assert result.success
    result = solve(rest_to_rest(scheme, segments, bounds=(-2, 30)))
    assert result.status == "infeasible"
    assert result.message.endswith("Limited by the lower bound on 'u' in phase 'move'")
    assert result.major_iterations < 60


def test_a_limit_that_only_the_fine_mesh_can_meet_is_met(scheme):
    """The least braking that will do is 15/7, with a switch that no coarse mesh has a point on."""
    assert solve(rest_to_rest(scheme, 400, bounds=(-2.144, 30))).success


def test_a_landing_that_lacks_three_grams_of_fuel_is_soon_infeasible(scheme):
    """The least violation is so small that the rounding of the rows is a notable part of it."""
    arguments = {"segments": 30, "scheme": scheme, "tolerance": None}
    heaviest = solved(example("landing", **arguments)).objective
    result = solve(example("landing", dry_mass=heaviest + 0.003, **arguments), major_iterations=1000)
    assert result.status == "infeasible" and result.major_iterations < 1000
