"""Cases drawn from distributions. `scipy.stats` does the work, and is slow to import, so that waits for first use."""

import ast
import inspect
import numbers
import warnings
from collections.abc import Mapping
from typing import Any, Literal, get_args

import numpy as np

from ..arrays import Vector
from ..errors import InputError, suggestion
from .cases import Case, check_count

Sampling = Literal["sobol", "latin-hypercube", "monte-carlo"]
EDGE = 2.0**-40  # Fractions stay this far from 0 and 1, where an unbounded distribution is infinite.


def sample(distributions: Mapping[str, Any], count: int, *, sampling: Sampling = "sobol", seed: int = 0) -> list[Case]:
    """Draw `count` cases. The same arguments give the same cases, so a batch of them can be resumed.

    Each parameter has a `scipy.stats` distribution, its text such as `"norm(100, 5)"`, a tuple `(low, high)` for a
    uniform one, or a list to choose from: `sample({"mass": "norm(100, 5)", "drag": (0.2, 0.3)}, 256)`.

    `sampling` is `"sobol"`, `"latin-hypercube"` or `"monte-carlo"`, and another `seed` gives other cases. Except for a
    Latin hypercube, a larger count begins with the cases of a smaller one, so a study can be extended.
    """
    if not isinstance(distributions, Mapping) or not distributions:
        raise InputError("sample takes a dict from parameter names to distributions, and then a count")
    if sampling not in get_args(Sampling):
        raise InputError(f"sampling must be one of {', '.join(get_args(Sampling))}, not {sampling!r}")
    check_count(whole("count", count, 1), "the sample")
    fractions = unit_points(sampling, len(distributions), int(count), whole("seed", seed, 0))
    columns = [drawn(*item, column) for item, column in zip(distributions.items(), fractions.T, strict=True)]
    return [dict(zip(distributions, values, strict=True)) for values in zip(*columns, strict=True)]


def whole(name: str, value: Any, lowest: int) -> int:
    """Check that an argument is a whole number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < lowest:
        raise InputError(f"{name} must be a whole number from {lowest} up, not {value!r}")
    return int(value)


def unit_points(sampling: Sampling, size: int, count: int, seed: int) -> Vector:
    generator = np.random.default_rng(seed)
    if sampling == "monte-carlo":
        return np.clip(generator.random((count, size)), EDGE, 1 - EDGE)
    from scipy.stats import qmc

    engine: Any = qmc.Sobol if sampling == "sobol" else qmc.LatinHypercube
    keyword = "rng" if "rng" in inspect.signature(engine).parameters else "seed"  # SciPy 1.15 renamed it.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # They are best if the count is a power of two.
        return np.clip(engine(size, **{keyword: generator}).random(count), EDGE, 1 - EDGE)


def drawn(name: str, given: Any, fractions: Vector) -> list[Any]:
    """Turn fractions that are uniform between 0 and 1 into values of one parameter."""
    if isinstance(given, list | range) and given:
        return [given[place] for place in (fractions * len(given)).astype(int)]
    if isinstance(given, tuple):
        is_range = len(given) == 2 and all(isinstance(end, numbers.Real) for end in given)
        if not is_range or not -np.inf < given[0] < given[1] < np.inf:
            raise InputError(f"the range of {name!r} must be two finite numbers, low and then high, not {given!r}")
        return (given[0] + (given[1] - given[0]) * fractions).tolist()
    distribution = named_distribution(name, given) if isinstance(given, str) else given
    inverse = getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
    if inverse is None:
        raise InputError(f"{name!r} needs a scipy.stats distribution, a tuple (low, high) or a list, not {given!r}")
    try:
        values = np.asarray(inverse(fractions), float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the distribution of {name!r} cannot be sampled: {error}") from None
    if values.shape != fractions.shape or not np.isfinite(values).all():
        raise InputError(f"the distribution of {name!r} gives no finite numbers: check its arguments")
    is_discrete = hasattr(distribution, "ppf") and hasattr(getattr(distribution, "dist", distribution), "pmf")
    return (values.astype(int) if is_discrete and not (values % 1).any() else values).tolist()


def named_distribution(name: str, text: str) -> Any:
    """Read a call such as `norm(100, 5)`, without running it."""
    from scipy import stats

    try:
        call: Any = ast.parse(text.strip(), mode="eval").body
        family, arguments = call.func.id, [ast.literal_eval(argument) for argument in call.args]
        keywords = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError, AttributeError, TypeError):
        raise InputError(f"{name!r} needs a distribution such as norm(100, 5), not {text!r}") from None
    known = [key for key, value in vars(stats).items() if isinstance(value, stats.rv_continuous | stats.rv_discrete)]
    if family not in known:
        raise InputError(f"{name!r}: scipy.stats has no distribution {family!r}.{suggestion(family, known)}")
    if family == "uniform" and arguments:
        raise InputError(
            f"{name!r}: SciPy's uniform takes a start and a width, not two ends. "
            "Give the range as LOW:HIGH, or (low, high) in Python, or write uniform(loc=..., scale=...)."
        )
    try:
        return getattr(stats, family)(*arguments, **keywords)
    except (TypeError, ValueError):
        shapes = getattr(stats, family).shapes
        raise InputError(f"{name!r}: {family} takes {shapes or 'loc and scale'}, not those in {text!r}") from None
