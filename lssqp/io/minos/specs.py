"""SPECS files, the option files of MINOS and SNOPT."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...errors import InputError, InputWarning, suggestion
from ...options import FIELDS, Options, checked
from ..source import NUMBER, finite_number, numbered_lines

Reading = Callable[[str], dict[str, Any]]


def number_for(option: str) -> Reading:
    return lambda text: {option: finite_number(text)}


def word_for(option: str, words: dict[str, Any]) -> Reading:
    def read(text: str) -> dict[str, Any]:
        if text.lower() not in words:
            raise ValueError(f"expected one of {', '.join(words)}, not {text[:40]!r}")
        return {option: words[text.lower()]}

    return read


def own_option(option: Any) -> Reading:
    if option.type is bool:
        return word_for(option.name, {"yes": True, "no": False})
    if "choices" in option.metadata:
        return word_for(option.name, {word: word for word in option.metadata["choices"]})
    return number_for(option.name)


# In a SPECS file "Minor iterations" is a limit for each subproblem, and "Iterations" the total.
MAPPED: dict[str, Reading] = {
    **{name.replace("_", " "): own_option(option) for name, option in FIELDS.items() if name != "minor_iterations"},
    "major iterations limit": number_for("major_iterations"),
    **dict.fromkeys(("iterations", "iterations limit", "iteration limit"), number_for("minor_iterations")),
    **dict.fromkeys(("major feasibility tolerance", "row tolerance"), number_for("feasibility_tolerance")),
    "major optimality tolerance": number_for("optimality_tolerance"),
    "multiple price": lambda text: {"multiple_pricing": min(finite_number(text), 32)},
    "optlevel": word_for("early_termination", {"partial": True, "full": False}),
    "scale option": lambda text: {"scaling": finite_number(text) > 0},
    "scale": word_for("scaling", {"yes": True, "no": False}),
    "verify level": lambda text: {"check_derivatives": finite_number(text) > 0},
    "verify": word_for("check_derivatives", {"yes": True, "no": False, "gradients": True, "": True}),
    "time limit": lambda text: {"time_limit": finite_number(text) or float("inf")},
    "hessian": word_for("hessian_model", {"full memory": "bfgs", "limited memory": "bfgs"}),
}
FROM_THE_MODEL = """minimize, maximize, feasible point, objective, objective row, rhs, ranges, bounds, rows, columns,
elements, coefficients, problem number, nonlinear constraints, nonlinear variables, nonlinear objective variables,
nonlinear jacobian variables, jacobian, derivative level, derivative option, infinite bound, lower bound, upper bound,
aij tolerance, mps file, list limit, error message limit"""
ABOUT_OUTPUT = """print level, major print level, minor print level, print file, print frequency, summary file,
summary frequency, log frequency, solution, solution file, system information, timing level, suppress parameters,
debug level, scale print, old basis file, new basis file, backup basis file, insert file, punch file, load file,
dump file, save frequency, report file"""
AUTOMATIC = """minor iterations, minor iterations limit, minor feasibility tolerance, minor optimality tolerance,
linesearch tolerance, derivative linesearch, nonderivative linesearch, function precision, difference interval,
central difference interval, hessian dimension, hessian frequency, hessian updates, hessian flush,
reduced hessian dimension, superbasics limit, new superbasics limit, partial price, crash option, crash tolerance,
check frequency, expand frequency, factorization frequency, pivot tolerance, lu factor tolerance, lu update tolerance,
lu singularity tolerance, lu density tolerance, lu swap tolerance, lu partial pivoting, lu rook pivoting,
lu complete pivoting, elastic weight, elastic mode, elastic objective, penalty parameter, major step limit,
major damping parameter, minor damping parameter, violation limit, unbounded objective value, unbounded step size,
proximal point method, qpsolver, scale tolerance, scale all variables, scale linear variables,
scale nonlinear variables, subspace tolerance, radius of convergence, completion, lagrangian,
weight on linear objective, cold start, warm start, sticky parameters, start objective check at column,
stop objective check at column, start constraint check at column, stop constraint check at column,
total character workspace, total integer workspace, total real workspace, user character workspace,
user integer workspace, user real workspace, workspace (user), workspace (total)"""
UNUSED = {
    " ".join(keyword.split()): reason
    for keywords, reason in (
        (FROM_THE_MODEL, "the model decides this"),
        (ABOUT_OUTPUT, "output and files are chosen by flags"),
        (AUTOMATIC, "lssqp chooses this itself"),
    )
    for keyword in keywords.split(",")
}
KEYWORDS = sorted([*MAPPED, *UNUSED], key=lambda keyword: -len(keyword.split()))


def read_specs(path: str | os.PathLike[str]) -> Options:
    """Return the options that a SPECS file sets. Each keyword that has no meaning here gets an InputWarning."""
    settings: dict[str, Any] = {}
    has_ended = False
    for number, line in numbered_lines(Path(path)):
        words = line.partition("*")[0].replace("=", " ").split()
        try:
            if words and has_ended:
                raise ValueError("there is text after END")
            has_ended |= bool(words) and words[0].lower() == "end"
            if words and words[0].lower() not in ("begin", "end"):
                take_line(words, settings, f"{path}, line {number}")
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return Options(**settings)


def take_line(words: list[str], settings: dict[str, Any], place: str) -> None:
    keyword = find_keyword(words)
    text = " ".join(words[len(keyword.split()) :])
    if keyword in UNUSED:
        warnings.warn(f"{place}: {keyword!r} is ignored: {UNUSED[keyword]}", InputWarning, stacklevel=3)
        return
    for name, value in MAPPED[keyword](text).items():
        value = checked(FIELDS[name], value)
        # MINOS has one tolerance for its linear rows and one for the others; here the tighter serves both.
        is_second_tolerance = name == "feasibility_tolerance" and name in settings
        settings[name] = min(value, settings[name]) if is_second_tolerance else value


def find_keyword(words: list[str]) -> str:
    """Find the longest keyword that starts the line and leaves only a value. Words may be cut to three letters."""
    lowered = [word.lower() for word in words]
    for keyword in KEYWORDS:
        parts = keyword.split()
        rest = lowered[len(parts) :]
        starts_so = len(lowered) >= len(parts) and all(
            word == part or (len(word) >= 3 and part.startswith(word))
            for word, part in zip(lowered, parts, strict=False)
        )
        if starts_so and (len(rest) <= 1 or (keyword == "hessian" and not NUMBER.fullmatch(rest[-1]))):
            return keyword
    phrase = " ".join(word for word in lowered if not NUMBER.fullmatch(word))[:60]
    raise ValueError(f"{phrase!r} is not a keyword with one value.{suggestion(phrase, KEYWORDS)}")
