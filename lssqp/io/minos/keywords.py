"""What a line of a SPECS file means.

As in MINOS and SNOPT, a keyword's first word or two identify it, a word may be abbreviated, and the value is the first
number on the line.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...arrays import INFINITE_BOUND
from ...errors import suggestion
from ...options import FIELDS
from ..source import finite_number

SHORTEST_ABBREVIATION = 3
TELLING_LETTERS = 2  # A misspelt second word still counts if it begins with this many right letters.
SYNONYMS = {
    "itns": "iterations",
    "iters": "iterations",
    "vars": "variables",
    "maximise": "maximize",
    "minimise": "minimize",
}
# A comma between digits separates nothing, so that 1,000 is refused and is not read as 1.
SEPARATORS = re.compile(r"(?:[\s=:]|(?<!\d),|,(?!\d))+")
NUMBER_START = re.compile(r"[+\-\u2212]?\.?\d")
YES_OR_NO = {"yes": True, "no": False, "true": True, "false": False}

# A reading takes the words after the keyword. It returns fields of Options, of Changes or of Choices.
Reading = Callable[[list[str]], dict[str, Any]]


@dataclass(frozen=True)
class Ignored:
    reason: str


def first_number(words: list[str]) -> float:
    if not words:
        raise ValueError("a number is missing")
    place = next((place for place, word in enumerate(words) if NUMBER_START.match(word)), len(words) - 1)
    if re.fullmatch(r"\d{1,3} \d{3}", " ".join(words[place : place + 2])):
        raise ValueError(f"{' '.join(words[place:])[:40]!r} may be one number or several; write it without blanks")
    return finite_number(words[place])


def number_for(name: str, convert: Callable[[float], Any] = float) -> Reading:
    return lambda words: {name: convert(first_number(words))}


def word_for(name: str, meanings: dict[str, Any]) -> Reading:
    def read(words: list[str]) -> dict[str, Any]:
        word = "".join(words[:1]).lower()
        if word not in meanings:
            raise ValueError(f"expected one of {', '.join(meanings)}, not {word[:40]!r}")
        return {name: meanings[word]}

    return read


def name_for(name: str) -> Reading:
    def read(words: list[str]) -> dict[str, Any]:
        if not words:
            raise ValueError("a name is missing")
        return {name: words[0]}

    return read


def fixed(name: str, value: Any) -> Reading:
    return lambda words: {name: value}


def switch_on(name: str) -> Reading:
    """The keyword alone switches the option on. A number after it is a level."""
    return lambda words: {name: not words or first_number(words) > 0}


def goal(name: str) -> Reading:
    """A remark may follow the keyword, but a value may not."""

    def read(words: list[str]) -> dict[str, Any]:
        first = "".join(words[:1]).lower()
        is_other_keyword = first.isalpha() and any(map(NUMBER_START.match, words))  # as in Maximize iterations 50
        if NUMBER_START.match(first) or YES_OR_NO.get(first) is False or is_other_keyword:
            raise ValueError(f"{name!r} takes no value")
        return {"goal": name}

    return read


def objective_row(words: list[str]) -> dict[str, Any]:
    """Without a number, the line names an objective that is called ROW. SNOPT's row 0 is no objective."""
    if not words:
        return {"objective": "ROW"}
    number = first_number(words)
    if number < 0 or number != int(number):
        raise ValueError(f"there is no row {number:g}")
    return {"objective_row": int(number)} if number else {"goal": "feasible point"}


def bound(value: float) -> float:
    return value + 0.0 if abs(value) < INFINITE_BOUND else math.copysign(math.inf, value)


def own_option(option: Any) -> Reading:
    if option.type is bool:
        return word_for(option.name, YES_OR_NO)
    if "choices" in option.metadata:
        return word_for(option.name, {word: word for word in option.metadata["choices"]})
    return number_for(option.name)


def each(keywords: str, meaning: Reading | Ignored) -> dict[str, Reading | Ignored]:
    return {" ".join(keyword.split()): meaning for keyword in keywords.split(",")}


SIZES = """rows, columns, elements, coefficients, problem number, problem file, jacobian, derivative, derivative level,
derivative option, mps file, list limit, error message limit"""
NONLINEAR_SIZES = """nonlinear constraints, nonlinear variables, nonlinear objective variables,
nonlinear jacobian variables"""
CYCLES = "cycle limit, cycle print, cycle tolerance, phantom columns, phantom elements"
ABOUT_OUTPUT = """print level, major print level, minor print level, print file, print frequency, summary file,
summary frequency, summary level, log frequency, solution, solution yes, solution no, solution if, solution file,
system information, timing level, suppress parameters, suppress options listing, debug level, scale print,
old basis file, new basis file, backup basis file, insert file, punch file, load file, dump file, save frequency,
report file, list, nolist"""
AUTOMATIC = """minor iterations, minor iterations limit, minor feasibility tolerance, minor optimality tolerance,
linesearch tolerance, linesearch debug, derivative linesearch, nonderivative linesearch, function precision,
difference interval, central difference interval, hessian, hessian dimension, hessian frequency, hessian updates,
hessian flush, hessian preconditioning, reduced hessian dimension, superbasics limit, new superbasics limit,
partial price, crash option, crash tolerance, check frequency, check, expand frequency, factorization frequency,
pivot tolerance, lu factorization tolerance, lu update tolerance, lu singularity tolerance, lu density tolerance,
lu swap tolerance, lu partial pivoting, lu rook pivoting, lu complete pivoting, lu diagonal pivoting, elastic weight,
elastic weightmax, elastic mode, elastic objective, penalty parameter, major step limit, major damping parameter,
minor damping parameter, violation limit, unbounded objective value, unbounded step size, proximal point method,
proximal iterations limit, qpsolver, cg tolerance, cg iterations, cg preconditioning, scale tolerance,
subspace tolerance, radius of convergence, completion, lagrangian, weight on linear objective, cold start,
warm start, hot start, sticky parameters, start assigned nonlinears, start objective check at column,
stop objective check at column, start constraint check at column, stop constraint check at column,
total character workspace, total integer workspace, total real workspace, user character workspace,
user integer workspace, user real workspace, workspace, iparm, rparm, feasible exit, infeasible exit,
minor superbasics"""
GOALS = ("minimize", "maximize", "feasible point")

KEYWORDS: dict[str, Reading | Ignored] = {
    **{name.replace("_", " "): own_option(option) for name, option in FIELDS.items() if name != "minor_iterations"},
    # In a SPECS file "Minor iterations" is a limit for each subproblem, and "Iterations" the total.
    **each("iterations, iterations limit", number_for("minor_iterations")),
    **each("major feasibility tolerance, row tolerance", number_for("feasibility_tolerance")),
    "major optimality tolerance": number_for("optimality_tolerance"),
    **each("multiple price, multiple", number_for("multiple_pricing")),
    "optlevel": word_for("early_termination", {"partial": True, "full": False}),
    "scale option": number_for("scaling", lambda level: level > 0),
    **each("scale yes, scale all, scale linear, scale nonlinear", fixed("scaling", True)),
    "scale": switch_on("scaling"),
    "scale no": fixed("scaling", False),
    "verify level": number_for("check_derivatives", lambda level: level > 0),
    **each("verify yes, verify gradients, verify objective, verify constraints", fixed("check_derivatives", True)),
    "verify": switch_on("check_derivatives"),
    "verify no": fixed("check_derivatives", False),
    "time limit": number_for("time_limit", lambda seconds: seconds or math.inf),
    **each("hessian full memory, hessian limited memory", fixed("hessian_model", "bfgs")),
    **{name: goal(name) for name in GOALS},
    **{name: name_for(name) for name in ("objective", "rhs", "ranges", "bounds")},
    "objective row": objective_row,
    "lower bound": number_for("lower_bound", bound),
    "upper bound": number_for("upper_bound", bound),
    "infinite bound": number_for("infinite_bound", lambda size: bound(size) if size > 0 else math.inf),
    "aij tolerance": number_for("smallest_entry"),
    **each(SIZES, Ignored("the model decides this")),
    **each(NONLINEAR_SIZES, Ignored("the model decides this; an MPS file gets nonlinear functions by lssqp.extend")),
    **each(CYCLES, Ignored("lssqp solves one problem, and calls no routine that modifies it")),
    **each(ABOUT_OUTPUT, Ignored("output and files are chosen by flags")),
    **each(AUTOMATIC, Ignored("lssqp chooses this itself")),
}


def words_of(line: str) -> list[str]:
    """Split a line, without its comment."""
    return [word for word in SEPARATORS.split(line.partition("*")[0]) if word]


def shared_length(words: list[str], keyword: str) -> int:
    """Count the leading words that are those of the keyword, or their abbreviations."""
    for count, (word, part) in enumerate(zip(words, keyword.split(), strict=False)):
        if word != part and not (len(word) >= SHORTEST_ABBREVIATION and part.startswith(word)):
            return count
    return min(len(words), len(keyword.split()))


def find_keyword(words: list[str]) -> tuple[str, list[str]]:
    """Return the keyword with which a line starts, and the words after it. Raise ValueError if there is none."""
    lowered = [SYNONYMS.get(word.lower(), word.lower()) for word in words]
    lengths = {keyword: shared_length(lowered, keyword) for keyword in KEYWORDS}
    length = max(lengths.values())
    closest = [keyword for keyword in KEYWORDS if length and lengths[keyword] == length]
    spelt_out = [keyword for keyword in closest if keyword.split()[:length] == lowered[:length]]
    closest = spelt_out or closest
    whole = [keyword for keyword in closest if len(keyword.split()) == length]
    if length == 1 and len(words) > 1 and not NUMBER_START.match(words[1]):
        is_clear = whole == ["objective"] or is_known_by_first_word(closest, lowered[1], bool(spelt_out))
    else:
        is_clear = bool(whole) or len({KEYWORDS[keyword] for keyword in closest}) == 1 or are_ignored(closest)
    if closest and is_clear:
        return (whole or closest)[0], words[length:]
    phrase = " ".join(word for word in lowered if not NUMBER_START.match(word))[:60]
    raise ValueError(f"{phrase!r} is not a keyword.{suggestion(phrase, KEYWORDS)}")


def are_ignored(keywords: list[str]) -> bool:
    return all(isinstance(KEYWORDS[keyword], Ignored) for keyword in keywords)


def is_known_by_first_word(keywords: list[str], second: str, is_spelt_out: bool) -> bool:
    """The line's first word fits these keywords, and its second fits none. Tell whether the first is enough.

    The second word may be a name, a remark or a misspelling. But it may also show a keyword of some other solver,
    and `Optimality phase iterations 50` must not set the optimality tolerance.
    """
    if are_ignored(keywords):
        return len(keywords) == 1
    if len({KEYWORDS[keyword] for keyword in keywords}) > 1:
        return False
    if not is_spelt_out and set(keywords) & set(GOALS):  # `Max iterations` is not Maximize.
        return False
    rests = [keyword.partition(" ")[2] for keyword in keywords]
    return not second[0].isalpha() or any(second.startswith(rest[:TELLING_LETTERS]) for rest in rests)
