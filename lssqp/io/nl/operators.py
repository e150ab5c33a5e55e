"""The operators of .nl expressions, by their codes, and their meaning in CasADi's terms."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

LISTED = -1  # the number of operands follows in the file


class Operator(NamedTuple):
    operands: int
    apply: Callable[..., Any]  # takes the casadi module and then the operands


def unary(name: str) -> Operator:
    return Operator(1, lambda casadi, operand: casadi.SX.unary(getattr(casadi, f"OP_{name}"), operand))


def binary(name: str) -> Operator:
    return Operator(2, lambda casadi, left, right: casadi.SX.binary(getattr(casadi, f"OP_{name}"), left, right))


def listed(name: str) -> Operator:
    pair = binary(name).apply
    return Operator(LISTED, lambda casadi, *operands: reduce(lambda *two: pair(casadi, *two), operands))


def logistic(casadi: Any, x: Any) -> Any:
    """1 / (1 + exp(-x)), in a form in which neither the value nor a derivative overflows."""
    decay = casadi.exp(casadi.if_else(x < 0, x, -x))
    return casadi.if_else(x < 0, decay, 1) / (1 + decay)


def signed_power(casadi: Any, x: Any, power: Any) -> Any:
    """sign(x) |x|^power.

    For a power above 1, the derivatives at x = 0 are taken as zero, where the formulas give infinity or NaN. The
    first ones are zero there, and the second has opposite signs on the two sides.
    """
    sign, is_flat = casadi.if_else(x < 0, -1, 1), casadi.logic_and(x == 0, power > 1)
    return casadi.if_else(is_flat, 0, sign * casadi.if_else(is_flat, 1, sign * x) ** power)


OPERATORS = {
    0: binary("ADD"),
    1: binary("SUB"),
    2: binary("MUL"),
    3: binary("DIV"),
    5: binary("POW"),
    6: Operator(2, lambda casadi, left, right: casadi.fmax(left - right, 0)),
    11: listed("FMIN"),
    12: listed("FMAX"),
    15: unary("FABS"),
    16: unary("NEG"),
    20: binary("OR"),
    21: binary("AND"),
    22: binary("LT"),
    23: binary("LE"),
    24: binary("EQ"),
    28: Operator(2, lambda casadi, left, right: right <= left),
    29: Operator(2, lambda casadi, left, right: right < left),
    30: binary("NE"),
    34: unary("NOT"),
    35: Operator(3, lambda casadi, *operands: casadi.if_else(*operands)),
    37: unary("TANH"),
    38: unary("TAN"),
    39: unary("SQRT"),
    40: unary("SINH"),
    41: unary("SIN"),
    42: Operator(1, lambda casadi, operand: casadi.log10(operand)),
    43: unary("LOG"),
    44: unary("EXP"),
    45: unary("COSH"),
    46: unary("COS"),
    47: unary("ATANH"),
    48: binary("ATAN2"),
    49: unary("ATAN"),
    50: unary("ASINH"),
    51: unary("ASIN"),
    52: unary("ACOSH"),
    53: unary("ACOS"),
    54: listed("ADD"),
    70: listed("AND"),
    71: listed("OR"),
    76: binary("POW"),
    77: unary("SQ"),
    78: binary("POW"),
    79: Operator(1, logistic),
    80: Operator(2, signed_power),
}
# These jump, or are for constraint programming, so a derivative would say nothing true about them.
REFUSED = {
    4: "mod",
    13: "floor",
    14: "ceil",
    55: "div",
    56: "precision",
    57: "round",
    58: "trunc",
    59: "count",
    60: "numberof",
    61: "numberof",
    62: "atleast",
    63: "atmost",
    64: "piecewise-linear term",
    65: "symbolic if",
    66: "exactly",
    67: "not atleast",
    68: "not atmost",
    69: "not exactly",
    72: "implies",
    73: "iff",
    74: "alldiff",
    75: "not alldiff",
}
