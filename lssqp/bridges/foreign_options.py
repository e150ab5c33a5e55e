"""Translates the options of scripts that were written for IPOPT, SNOPT or SLSQP. docs/bridges.md lists them."""

import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, suggestion
from ..io.minos.keywords import KEYWORDS, Ignored, find_keyword, words_of
from ..io.minos.specs import Settings, within_limits
from ..io.source import finite_number, numbered_lines
from ..options import FIELDS, Options
from ..result import Result
from ..solve import solve
from .refining import TOLERANCES, refined

# These bound both residuals. IPOPT's other tolerances are further conditions, so they can only tighten ours.
OVERALL_TOLERANCES = ("tol", "ACC", "ftol")
FURTHER_TOLERANCES = {
    "constr_viol_tol": "feasibility_tolerance",
    "dual_inf_tol": "optimality_tolerance",
    "compl_inf_tol": "optimality_tolerance",
}
LIMITS = {
    **dict.fromkeys(("max_iter", "maxit", "maxiter", "MAXIT"), "major_iterations"),
    **dict.fromkeys(("max_cpu_time", "max_wall_time"), "time_limit"),
}
# By option and word, the settings that it means here.
WORDS: dict[str, dict[str, dict[str, Any]]] = {
    "hessian_approximation": {"exact": {}, "limited-memory": {"hessian_model": "bfgs"}},
    "nlp_scaling_method": {
        **{word: {"scaling": False} for word in ("none", "user-scaling")},
        **{word: {} for word in ("gradient-based", "equilibration-based")},
    },
    "derivative_test": {
        word: {"check_derivatives": word != "none"}
        for word in ("none", "first-order", "second-order", "only-second-order")
    },
}
LOGGING_PRINT_LEVEL = 5  # IPOPT prints its iterations from this level up.
INFINITIES = ("nlp_lower_bound_inf", "nlp_upper_bound_inf")
IPOPT_INFINITY = 1e19
SPECIAL = ("print_level", "obj_scaling_factor", "option_file_name", *INFINITIES)
TRANSLATED = (*OVERALL_TOLERANCES, *FURTHER_TOLERANCES, *LIMITS, *WORDS, *SPECIAL)

# The options below are known, and ignored. IPOPT has some three hundred. Most belong to a family, which is
# known by the start of their names.
IPOPT_FAMILIES = """accept acceptable adaptive_mu alpha barrier_tol bound constr_mult corrector dependency
derivative_test expect_infeasible file filter fixed gamma jac jacobian kappa least_square limited_memory linear ma27
ma28 ma57 ma77 ma86 ma97 mu mumps neg_curv nlp_scaling nu pardiso pardisomkl perturb print quality_function recalc
residual resto sigma skip slack soft_resto spral theta tiny_step warm_start watchdog wsmp"""
IPOPT_OTHERS = """check_derivatives_for_naninf delta diverging_iterates_tol eta_phi evaluate_orig_obj_at_resto_trial
fast_step_computation findiff_perturbation first_hessian_perturbation grad_f_constant gradient_approximation
halt_on_ampl_error hessian_approximation_space hessian_constant honor_original_bounds hsllib inf_pr_output
line_search_method max_filter_resets max_hessian_perturbation max_refinement_steps max_resto_iter max_soc
max_soft_resto_iters mehrotra_algorithm min_hessian_perturbation min_refinement_steps num_linear_variables obj_max_inc
output_file pardisolib point_perturbation_radius replace_bounds required_infeasibility_reduction rho s_max s_phi s_theta
sb soc_method start_with_resto tau_min timing_statistics"""
IPOPT_IDLE = re.compile(rf"(?:{'|'.join(IPOPT_FAMILIES.split())})_\w+|{'|'.join(IPOPT_OTHERS.split())}")
# The wrappers of SNOPT and SLSQP in pyOptSparse and SciPy have these of their own. They are in lower case here.
WRAPPERS_IDLE = """iprint, isumm, iexit, iout, ifile, disp, eps, start, save major iteration variables,
return work arrays, work arrays save file, snstop function handle, snstop arguments"""
WRAPPER_KEYS = {" ".join(key.split()) for key in WRAPPERS_IDLE.split(",")}


def number(value: Any) -> float:
    return finite_number(str(value))


class Translation:
    """Sorts the given options into settings, changes to the problem, and those that are ignored.

    Our own names override the others. A name that no solver has is an error, since it is probably misspelt.
    """

    def __init__(self, given: Mapping[str, Any], label: str, with_snopt: bool) -> None:
        self.label, self.with_snopt = label, with_snopt
        self.own = {name: value for name, value in given.items() if name in FIELDS}
        self.settings = Settings()
        self.overall_tolerance: float | None = None
        self.further_tolerances: list[tuple[str, float]] = []
        self.wish: dict[str, float] = {}  # tolerances that are tighter than a result must meet
        self.turns_objective = False
        self.ignored: list[str] = []
        self.notes: list[str] = []
        for name, value in given.items():
            try:
                if name not in FIELDS:
                    self.take(str(name).removeprefix("OF_"), value)  # Pyomo marks the options for IPOPT's file so.
            except ValueError as error:
                raise InputError(f"{label} {name!r}: {error}") from None

    def take(self, name: str, value: Any) -> None:
        if name in TRANSLATED:
            if value is not None:
                self.translate(name, value)
        elif IPOPT_IDLE.fullmatch(name) or (self.with_snopt and name.lower() in WRAPPER_KEYS):
            self.ignored.append(name)
        elif self.with_snopt:
            self.take_keyword(name, value)
        else:
            raise self.unknown(name)

    def unknown(self, name: str) -> ValueError:
        known = [*FIELDS, *TRANSLATED, *IPOPT_OTHERS.split(), *(KEYWORDS if self.with_snopt else ())]
        return ValueError(f"unknown option.{suggestion(name.lower(), known)}")

    def translate(self, name: str, value: Any) -> None:
        options = self.settings.options
        if name in OVERALL_TOLERANCES:
            self.overall_tolerance = within_limits("optimality_tolerance", number(value))
        elif name in FURTHER_TOLERANCES:
            self.further_tolerances.append((ours := FURTHER_TOLERANCES[name], within_limits(ours, number(value))))
        elif name in LIMITS:
            limit = within_limits(LIMITS[name], number(value))
            options[LIMITS[name]] = min(limit, options.get(LIMITS[name], limit))
        elif name in WORDS:
            if str(value) not in WORDS[name]:
                raise ValueError(f"expected one of {', '.join(WORDS[name])}, not {value!r}")
            options |= WORDS[name][str(value)]
        elif name == "print_level":
            options["verbose"] = number(value) >= LOGGING_PRINT_LEVEL
        elif name == "obj_scaling_factor":
            self.turns_objective = number(value) < 0
        elif name == "option_file_name":
            self.take_file(Path(str(value)))
        elif abs(number(value)) < IPOPT_INFINITY:
            raise ValueError("this would change the problem; leave out the bounds that are meant to be infinite")

    def take_file(self, path: Path) -> None:
        """Read IPOPT's option file, which has a name and a value on each line."""
        for line_number, line in numbered_lines(path):
            words = line.partition("#")[0].split(maxsplit=1)
            try:
                if len(words) == 1 or words[:1] == ["option_file_name"]:
                    raise ValueError("expected another option and its value")
                if words:
                    self.take(words[0], words[1].strip().strip('"'))
            except ValueError as error:
                raise ValueError(f"{path}, line {line_number}, {words[0][:40]!r}: {error}") from None

    def take_keyword(self, name: str, value: Any) -> None:
        """Take a key and its value as a line of a SPECS file. In pyOptSparse, a keyword without a value has None."""
        key = [] if name.lower() == "problem type" else words_of(name.replace("_", " "))
        words = key + ([] if value is None else words_of(str(value)))
        try:
            keyword, _ = find_keyword(words)
        except ValueError:
            raise self.unknown(name) from None
        if isinstance(KEYWORDS[keyword], Ignored):
            self.ignored.append(name)
        elif note := self.settings.take(words):
            self.notes.append(note)

    def warning(self) -> str:
        """Return all that the user should be told, as one message, or nothing."""
        ignored = f"these have no meaning in lssqp and are ignored: {', '.join(map(repr, self.ignored))}"
        notes = [ignored] * bool(self.ignored) + self.notes
        return f"{self.label}: {'; '.join(notes)}" if notes else ""

    def options(self, defaults: Mapping[str, Any]) -> Options:
        """Return the options that a result must meet. What IPOPT or SLSQP asks beyond our default goes into `wish`."""
        strict = self.settings.options | self.own
        settings = {name: getattr(Options, name) for name in TOLERANCES} | dict(defaults)
        for name in [name for name in TOLERANCES if name not in strict]:
            further = (value for other, value in self.further_tolerances if other == name)
            asked = min([self.overall_tolerance or settings[name], *further])
            settings[name] = max(asked, min(settings[name], getattr(Options, name)))
            if asked < settings[name]:
                self.wish[name] = asked
        return Options(**settings | strict)

    def solve(self, problem: Any, options: Options) -> Result:
        """Solve the problem as the options change it. An optimum is then refined towards the `wish`."""
        changes = self.settings.problem_changes()
        if self.turns_objective:
            changes = dataclasses.replace(changes, goal="minimize" if problem.maximize else "maximize")
        problem = changes.applied_to(problem)
        return refined(problem, solve(problem, options), options, self.wish, None)
