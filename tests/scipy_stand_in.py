"""A pytest plugin that runs the installed SciPy's own tests with lssqp in the place of SLSQP and trust-constr."""

import contextlib
from unittest import mock

import pytest
import scipy.optimize
from scipy.optimize import _slsqp_py

import lssqp


def minimize(*arguments, method=None, **keywords):
    is_replaced = str(method).lower() in ("slsqp", "trust-constr")
    return scipy.optimize.minimize(*arguments, method=lssqp.scipy_method if is_replaced else method, **keywords)


def behind_fmin_slsqp(function, x0, args, jac, bounds, constraints, **options):
    return lssqp.scipy_method(function, x0, args, jac, bounds=bounds, constraints=constraints, **options)


@contextlib.contextmanager
def standing_in(module):
    with (
        mock.patch.object(module, "minimize", minimize),
        mock.patch.object(_slsqp_py, "_minimize_slsqp", behind_fmin_slsqp),
    ):
        yield


@pytest.fixture(autouse=True)
def lssqp_stands_in(request):
    with standing_in(request.module):
        yield
