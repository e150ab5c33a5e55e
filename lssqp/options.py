"""The solver's settings."""

import dataclasses
import math
import numbers
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from .errors import InputError, suggestion

Method = Literal["auto", "sqp", "sl1qp", "slqp", "truncated", "piecewise", "funnel"]
LineSearch = Literal["auto", "lagrangian", "l1", "filter", "watchdog", "unit", "wolfe", "armijo-skip", "armijo-powell"]
RangeBasis = Literal["inverse", "identity", "orthogonal"]
HessianModel = Literal["auto", "exact", "differences", "bfgs", "reduced", "partitioned"]
Simplex = Literal["auto", "primal", "dual"]
BarrierUse = Literal["auto", "always", "never"]
SubspaceSolver = Literal["auto", "reduced", "full"]


def setting(default: Any, meaning: str, **limits: Any) -> Any:
    """A field with its documentation and either its `choices` or its `lowest` and `highest` values."""
    return field(default=default, metadata={"meaning": meaning, **limits})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Settings for `solve`, which also takes each of them as a keyword."""

    method: Method = setting(
        "auto",
        "`auto` gives an LP or QP to the active-set solver and anything else to `sqp`, the line-search method.",
        choices=get_args(Method),
    )
    hessian_model: HessianModel = setting(
        "auto", "How SQP models the Hessian of the Lagrangian.", choices=get_args(HessianModel)
    )
    barrier: BarrierUse = setting(
        "auto",
        "Whether `sqp` begins with the barrier phase, and an LP with the interior-point method. `auto` turns to them "
        "when the active-set steps cost more than theirs would, or when SQP fails. `always` applies to warm starts "
        "too.",
        choices=get_args(BarrierUse),
    )
    line_search: LineSearch = setting("auto", "How `sqp` or `piecewise` accepts a step.", choices=get_args(LineSearch))
    range_basis: RangeBasis = setting(
        "inverse", "The matrix Y of the `reduced` Hessian model.", choices=get_args(RangeBasis)
    )
    preconditioning: bool = setting(True, "Precondition the conjugate gradients of `truncated` by tangent BFGS.")
    subspace_solver: SubspaceSolver = setting(
        "auto",
        "How a QP solves on its working set: a dense factor of the reduced Hessian, or a sparse one of the full "
        "KKT matrix. `auto` switches by estimated cost.",
        choices=get_args(SubspaceSolver),
    )
    simplex: Simplex = setting(
        "auto",
        "The simplex method for an LP. Naming one keeps `barrier='auto'` from turning to the interior-point method.",
        choices=get_args(Simplex),
    )
    presolve: bool = setting(True, "Reduce a cold LP or QP before solving it.")
    cholmod: bool = setting(
        True, "Give an LP's interior-point method CHOLMOD's factor, where scikit-sparse is installed."
    )
    feasibility_tolerance: float = setting(
        1e-6, "The largest feasibility residual of an optimal result.", lowest=1e-15, highest=0.1
    )
    optimality_tolerance: float = setting(
        1e-6, "The largest optimality residual of an optimal result.", lowest=1e-15, highest=0.1
    )
    major_iterations: int = setting(3000, "The most SQP iterations.", lowest=0, highest=2**62)
    minor_iterations: int = setting(
        10**8, "The most active-set iterations in all, with an LP's interior-point steps.", lowest=0, highest=2**62
    )
    time_limit: float = setting(math.inf, "The most seconds of wall-clock time.", lowest=0, highest=math.inf)
    scaling: bool = setting(True, "Scale variables and rows automatically.")
    early_termination: bool = setting(
        False, "End each QP subproblem at its first stationary point after one round of pricing."
    )
    multiple_pricing: int = setting(
        1, "The most bounds that a QP releases after one round of pricing.", lowest=1, highest=32
    )
    check_derivatives: bool = setting(
        False, "Compare the given derivatives with differences at the start, and raise InputError at a wrong entry."
    )
    verbose: bool = setting(False, "Print an iteration log and a summary.")

    def __post_init__(self) -> None:
        for name, option in FIELDS.items():
            value = getattr(self, name)
            if value is not option.default:
                object.__setattr__(self, name, checked(option, value))

    def _posed(self, problem: Any) -> Any:
        """Return the problem to solve. The options from a SPECS file may change it."""
        return problem


FIELDS = {option.name: option for option in dataclasses.fields(Options)}
DEFAULTS = Options()
Options.__doc__ = f"{Options.__doc__}\n\n" + "\n".join(
    f"- `{name}={option.default!r}`: {option.metadata['meaning']}" for name, option in FIELDS.items()
)


def checked(option: "dataclasses.Field[Any]", value: Any) -> Any:
    limits = option.metadata
    if "choices" in limits:
        if not isinstance(value, str) or value not in limits["choices"]:
            raise InputError(f"option {option.name} must be one of {', '.join(limits['choices'])}, not {value!r}")
        return value
    if option.type is bool:
        if not isinstance(value, bool) and getattr(value, "dtype", None) != "bool":
            raise InputError(f"option {option.name} must be True or False, not {value!r}")
        return bool(value)
    number: Any = value
    whole = option.type is int
    if (
        isinstance(value, bool)
        or not isinstance(value, (float, int, numbers.Real))
        or not limits["lowest"] <= number <= limits["highest"]
        or (whole and number != int(number))
    ):
        kind = "a whole number" if whole else "a number"
        span = f"from {limits['lowest']:g} " + ("up" if limits["highest"] >= 2**62 else f"to {limits['highest']:g}")
        raise InputError(f"option {option.name} must be {kind} {span}, not {value!r}")
    return int(number) if whole else float(number)


def merged(options: Options | None, keywords: dict[str, Any]) -> Options:
    if options is not None and not isinstance(options, Options):
        raise InputError(f"options must be an Options, not {type(options).__name__}; pass a dict as **keywords")
    for name in keywords:
        if name not in FIELDS:
            raise InputError(f"unknown option {name!r}.{suggestion(name, FIELDS)}")
    # The other fields were checked when `options` was made. Checking them again would slow a tiny solve by 3%.
    base = options or DEFAULTS
    result = object.__new__(type(base))
    vars(result).update(vars(base))
    for name, value in keywords.items():
        vars(result)[name] = checked(FIELDS[name], value)
    return result
