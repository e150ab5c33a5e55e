import importlib.util

import pytest

from lssqp.qp import factorisation


@pytest.fixture(params=["base", "cholmod"])
def either_install(request, monkeypatch):
    """Runs a test as the base install would, and with the cholmod extra."""
    if request.param == "base":
        monkeypatch.setattr(factorisation, "cholmod", None)
    elif importlib.util.find_spec("sksparse") is None:
        pytest.skip("the cholmod extra is not installed")
    else:
        assert factorisation.cholmod is not None
