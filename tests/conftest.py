"""The fixtures that tests in several files use."""

import pytest

from lssqp.qp import factorisation

pytest_plugins = ["small_problems"]  # for its fixtures


@pytest.fixture(params=["minimum degree", "dissection"])
def either_order(request, monkeypatch):
    """Runs a test with each way of ordering the KKT matrix."""
    monkeypatch.setattr(factorisation.analyses, "items", ())
    if request.param == "dissection":
        by_degree = factorisation.minimum_degree_order

        def dissect(starts, indices, clock):
            order = factorisation.dissection_order(starts, indices)
            return by_degree(starts, indices) if order is None else order

        monkeypatch.setattr(factorisation, "minimum_degree_order", dissect)
