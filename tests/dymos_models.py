"""The models of the installed dymos package's own tests, with another driver, and those tests' checks."""

import contextlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from unittest import mock

import dymos as dm
import openmdao.api as om
from dymos.examples.brachistochrone.test import ex_brachistochrone, test_ex_brachistochrone
from dymos.examples.min_time_climb.test import test_ex_min_time_climb
from dymos.examples.shuttle_reentry.test import test_reentry
from openmdao.utils.assert_utils import assert_near_equal


def brachistochrone(transcription, segments):
    return inspect.unwrap(ex_brachistochrone.brachistochrone_min_time)(transcription, segments)


def climb(transcription, segments):
    return test_ex_min_time_climb.min_time_climb(num_seg=segments, transcription=transcription)


def shuttle(transcription, segments):
    kind = {"gauss-lobatto": dm.GaussLobatto, "radau-ps": dm.Radau}[transcription]
    return test_reentry.TestReentry().make_problem(transcription=kind(num_segments=segments, order=3))


def check_brachistochrone(problem):
    test_ex_brachistochrone.TestBrachistochroneExample().run_asserts(problem)


def check_climb(problem):
    test_ex_min_time_climb.TestMinTimeClimb()._test_results(problem)


def check_shuttle(problem):
    expected = test_reentry.expected_results["constrained"]
    for name, units in (("time", "s"), ("theta", "deg")):
        assert_near_equal(problem.get_val(f"traj.phase0.timeseries.{name}", units=units)[-1], expected[name], 0.01)


@dataclass
class Example:
    build: Callable
    check: Callable
    segments: dict[str, int]  # as in Dymos's tests


MODELS = {
    "brachistochrone": Example(brachistochrone, check_brachistochrone, {"gauss-lobatto": 8, "radau-ps": 8}),
    "climb": Example(climb, check_climb, {"gauss-lobatto": 12, "radau-ps": 15}),
    "shuttle": Example(shuttle, check_shuttle, {"gauss-lobatto": 50, "radau-ps": 50}),
}


def built(name, transcription, segments, driver):
    """Set up and not yet run. The builders ask for pyOptSparse's driver, and get this one."""
    with contextlib.ExitStack() as patches:
        patches.enter_context(mock.patch.object(om, "pyOptSparseDriver", lambda **_: driver))
        patches.enter_context(mock.patch.object(dm, "run_problem"))
        patches.enter_context(mock.patch.object(om.Problem, "check_partials"))
        problem = MODELS[name].build(transcription, segments)
    problem.final_setup()
    return problem
