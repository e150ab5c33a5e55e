import csv
import pickle

import numpy as np
import pytest
from support import PROBLEMS, example

import lssqp
from lssqp import InputError, solve
from lssqp.cli.main import main
from lssqp.trajectory import Trajectory

SCHEMES = ["hermite-simpson", "radau"]


@pytest.mark.parametrize(
    ("name", "parameters", "objective", "tolerance"),
    [
        ("brachistochrone", {}, np.sqrt(np.pi / 9.81), 1e-6),
        ("orbit_raising", {}, 1.5252777, 2e-7),
        ("goddard", {}, 18550.87, 18.6),
        ("shuttle", {}, 34.14118, 1e-5),
        ("shuttle", {"heating_limit": 70}, 30.6255, 1e-4),
        ("climb", {}, 321, 4),
        ("launch", {}, 7529.712, 5e-3),
    ],
)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_published_optima_at_100_segments(name, parameters, objective, tolerance, scheme):
    result = solve(example(name, segments=100, scheme=scheme, **parameters))
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(objective, abs=tolerance)


@pytest.mark.parametrize("nodes", range(6, 16))
@pytest.mark.parametrize("model", ["partitioned", "bfgs"])
@pytest.mark.parametrize("pressure_limit", [None, 1200])
@pytest.mark.filterwarnings("ignore:.*the mesh is too coarse")
def test_the_climb_on_few_nodes_with_first_derivatives(nodes, model, pressure_limit):
    result = solve(example("climb", segments=nodes - 1, pressure_limit=pressure_limit), hessian_model=model)
    assert result.status == "optimal", result.message
    assert 315 < result.objective < 400
    assert result["pressure"].max() <= (pressure_limit or np.inf) + 0.01


def cart(scheme="hermite-simpson", segments=10, dynamics=None, distance=1):
    """From rest to rest in unit time with the least ∫u²: u = 6 - 12 t, and the objective is 12."""
    trajectory = Trajectory()
    dynamics = dynamics or (lambda now: {"x": now.v, "v": now.u, "effort": now.u**2})
    phase = trajectory.add_phase("move", dynamics, final_time=1, segments=segments, scheme=scheme)
    phase.add_state("x", initial=0, final=distance)
    phase.add_state("v", initial=0, final=0)
    phase.add_control("u")
    trajectory.minimize(integral="effort")
    return trajectory, phase


@pytest.mark.parametrize("scheme", SCHEMES)
def test_states_controls_and_costates_at_any_time(scheme):
    result, t = solve(cart(scheme, segments=[0, 0.1, 0.5, 1])[0]), np.array([0, 0.123, 0.77, 1])
    assert result.objective == pytest.approx(12)
    np.testing.assert_allclose(result.at("x", t), 3 * t**2 - 2 * t**3, atol=1e-6)
    np.testing.assert_allclose(result.at("u", t), 6 - 12 * t, atol=1e-4)
    np.testing.assert_allclose(result.costate("x", t), -24, atol=1e-3)
    np.testing.assert_allclose(result.costate("v", t), 24 * t - 12, atol=1e-3)
    np.testing.assert_allclose(result["u"], 6 - 12 * result.time, atol=1e-4)
    assert np.isnan(result.at("x", 1.5))
    assert max(result.reintegrate().values()) < 1e-6


def two_stages(scheme):
    """Free times, a time-dependent rate, a parameter, a jump, a path constraint and both kinds of cost."""

    def dynamics(now):
        rate = now.gain * np.sin(now.u) - 0.1 * now.t * now.x**2
        return {"x": rate, "cost": now.u**2 * np.exp(0.1 * now.t) + now.x, "load": now.x * now.u + now.t}

    trajectory = Trajectory()
    trajectory.add_parameter("gain", bounds=(0.5, 3), guess=1)
    first = trajectory.add_phase("first", dynamics, final_time=(0.5, 2), segments=3, scheme=scheme)
    second = trajectory.add_phase(
        "second", dynamics, initial_time=(0.5, 2), final_time=(1, 5), segments=4, scheme=scheme
    )
    for phase, ends in ((first, {"initial": 0.2}), (second, {"final": 1})):
        phase.add_state("x", **ends)
        phase.add_control("u", bounds=(-1, 1), guess=0.3)
        phase.add_path_constraint("load", (None, 3))
    trajectory.link(first, second, jumps={"x": -0.25})
    trajectory.add_constraint("turn", lambda ends: [ends["first"].final.x ** 2 * ends["second"].initial.t], (0.5, None))
    trajectory.minimize(lambda ends: ends.final.gain**2 + ends.final.t * ends["first"].final.x, integral="cost")
    return trajectory


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_term_has_the_right_derivatives(scheme):
    result = solve(two_stages(scheme), check_derivatives=True)
    first, second = result.phases.values()
    assert result.success
    assert second.time[0] == pytest.approx(first.time[-1])
    assert second.states["x"][0] == pytest.approx(first.states["x"][-1] - 0.25)
    assert 0.5 <= result.parameters["gain"] <= 3
    assert result.objective == pytest.approx(solve(two_stages(scheme), hessian_model="bfgs").objective, rel=1e-6)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.filterwarnings("ignore:.*the mesh is too coarse")
def test_refinement_meets_its_tolerance_and_reintegration_agrees(scheme):
    trajectory = example("shuttle", segments=10, scheme=scheme)
    coarse = solve(trajectory)
    trajectory.refine_mesh(1e-6)
    fine = solve(trajectory)
    assert fine.success
    assert fine.mesh_error <= 1e-6 < coarse.mesh_error
    assert fine.objective == pytest.approx(34.14118, abs=1e-5)
    assert fine.reintegrate()["h"] < 5 < coarse.reintegrate()["h"]
    assert len(np.unique(np.diff(fine.time).round(6))) > 3


def test_an_unmet_mesh_tolerance_is_not_called_optimal():
    trajectory, _ = cart(
        dynamics=lambda now: {"x": now.v, "v": now.u + np.sin(30 * now.t), "effort": now.u**2},
    )
    trajectory.refine_mesh(1e-12, refinements=1)
    result = solve(trajectory)
    assert result.status == "iteration_limit"
    assert "mesh error" in result.message


def test_the_number_of_calls_does_not_grow_with_the_mesh():
    def calls(segments):
        sizes = []
        solve(
            cart(
                segments=segments,
                dynamics=lambda now: sizes.append(now.t.size) or {"x": now.v, "v": now.u, "effort": now.u**2},
            )[0],
            major_iterations=0,
        )
        return len(sizes)

    assert calls(10) <= calls(4000) == calls(8000)


@pytest.mark.parametrize("distance", [1e-6, 1e6])
def test_units_do_not_matter(distance):
    assert solve(cart(distance=distance)[0]).objective == pytest.approx(12 * distance**2, rel=1e-5)


def test_an_angle_comes_back_without_whole_turns():
    result = solve(example("orbit_raising", segments=100))
    assert np.abs(np.diff(result["phi"])).max() < 1
    assert result.reintegrate()["r"] < 1e-4


def test_warm_starts_on_the_same_mesh_and_on_another(tmp_path):
    first = solve(example("shuttle", segments=40, heating_limit=80))
    lssqp.save(first, tmp_path / "first.npz")
    stored = lssqp.load(tmp_path / "first.npz")
    np.testing.assert_array_equal(stored["heating"], first["heating"])
    assert pickle.loads(pickle.dumps(first)).costate("h", 100) == first.costate("h", 100)
    assert solve(example("shuttle", segments=40, heating_limit=81), warm_start=stored).major_iterations <= 3
    assert (
        solve(example("shuttle", segments=90, heating_limit=80, scheme="radau"), warm_start=stored).major_iterations
        <= 6
    )
    assert solve(example("shuttle", segments=40), warm_start=stored).success
    with pytest.raises(InputError, match="no dynamics"):
        stored.reintegrate()


def test_a_failure_names_the_constraint_and_the_time():
    trajectory, phase = cart(
        dynamics=lambda now: {
            "x": now.v,
            "v": now.u,
            "effort": now.u**2,
            "bump": np.exp(-100 * (now.t - 0.3) ** 2) + 0 * now.x,
        }
    )
    phase.add_path_constraint("bump", (None, 0.5))
    result = solve(trajectory)
    assert result.status == "infeasible"
    assert "path constraint on 'bump' in phase 'move' at t = 0.3, by 0.5" in result.message
    assert "the rate of" in solve(example("shuttle", segments=10), major_iterations=1).message


def test_an_undefined_guess_names_the_output_and_the_time():
    result = solve(cart(dynamics=lambda now: {"x": now.v, "v": now.u + np.sqrt(0.52 - now.t), "effort": now.u**2})[0])
    assert result.status == "evaluation_error"
    assert "'v' is not finite at the guess, in phase 'move' at t = 0.55" in result.message


@pytest.mark.parametrize(
    ("dynamics", "words"),
    [
        (lambda now: {"x": now.v, "effort": now.u}, "must return the rate of 'v'"),
        (lambda now: {"x": now.vv, "v": now.u}, "reads 'vv'.*Did you mean 'v'"),
        (lambda now: [now.v, now.u], "must return a dict"),
        (lambda now: {"x": now.v[:3], "v": now.u, "effort": 0}, r"shape \(3,\) for 'x'"),
        (lambda now: {"x": now.v, "v": now.u}, "integrand 'effort'"),
    ],
)
def test_bad_dynamics_are_named(dynamics, words):
    with pytest.raises(InputError, match=words):
        solve(cart(dynamics=dynamics)[0])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t, p: p.add_state("x"), "'x' is taken"),
        (lambda t, p: p.add_control("t"), "taken by time"),
        (lambda t, p: p.add_control("my control"), "identifier"),
        (lambda t, p: p.add_state("y", initial=5, bounds=(0, 1)), "outside its bounds"),
        (lambda t, p: p.add_control("w", bounds=(2, 1)), "bounds of 'w'"),
        (lambda t, p: p.add_control("w", guess=[1, np.nan]), "guess for 'w'"),
        (lambda t, p: p.add_path_constraint("efort", (0, 1)), "Did you mean 'effort'"),
        (lambda t, p: t.add_parameter("u"), "parameter's name 'u'"),
        (lambda t, p: t.add_phase("next", print, final_time=(1, None)), "needs time_guess"),
        (lambda t, p: t.add_phase("next", print, final_time=1, segments=0), "segments must be"),
        (lambda t, p: t.add_phase("next", print, final_time=1, scheme="euler"), "scheme must be"),
        (lambda t, p: t.link(p, p), "two phases"),
        (lambda t, p: t.add_constraint("end", lambda ends: ends.final.w, 0), "constraint 'end' reads 'w'"),
        (lambda t, p: t.add_constraint("end", lambda ends: ends["mov"].final.x, 0), "Did you mean 'move'"),
        (lambda t, p: t.minimize(lambda ends: [1, 2]), "one number"),
    ],
)
def test_bad_definitions_are_named(change, words):
    trajectory, phase = cart()
    with pytest.raises(InputError, match=words):
        change(trajectory, phase)
        solve(trajectory)


def test_the_table_and_the_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["solve", str(PROBLEMS / "brachistochrone.py"), "--report", "path.csv", "--save", "slide.npz"]) == 0
    with open("path.csv") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), float(rows[-1]["x"]), rows[0]["phase"]) == (41, 1, "slide")
    assert "costate_v" in rows[0]
    assert main(["plot", "slide.npz"]) == 0
    assert (tmp_path / "slide.png").read_bytes().startswith(b"\x89PNG")
    labels = ["x (m)", "depth (m)", "v (m/s)", "angle (rad)"]
    assert [panel.get_ylabel() for panel in lssqp.load("slide.npz").plot().axes] == labels
    assert main(["plot", "slide.npz", "--names", "speed"]) == 2
    assert main(["solve", str(PROBLEMS / "brachistochrone.py"), "--resume", "slide.npz", "--quiet"]) == 0
    assert "0 major" in capsys.readouterr().out
