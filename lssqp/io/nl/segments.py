"""The first stage of reading .nl: from segments to plain data.

No memory is allocated from the sizes that the header declares, and nothing recurses. So the cost of reading a damaged
file is bounded by its length.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ...errors import InputError
from ..records import leaves_no_room, uncrossed
from .header import Header
from .operators import LISTED, OPERATORS, REFUSED, Operator
from .tokens import CUT_SHORT, Tokens

# In prefix order: a float is a constant, an int a variable, and a pair an operator with its number of operands.
Expression = list[float | int | tuple[Operator, int]]
Terms = list[tuple[int, float]]

SET_SUFFIXES = ("sos", "sosno")
REAL_SUFFIX = 4


@dataclass
class Functions:
    """The rows or the objectives, by index. Each is its expression plus its linear terms."""

    kind: str
    size: int
    expressions: dict[int, Expression] = field(default_factory=dict)
    terms: dict[int, Terms] = field(default_factory=dict)


class Segments:
    def __init__(self, header: Header, tokens: Tokens) -> None:
        self.header, self.tokens = header, tokens
        self.rows, self.objectives = Functions("constraint", header.rows), Functions("objective", header.objectives)
        self.defined: dict[int, tuple[Terms, Expression]] = {}  # A defined variable uses only earlier ones.
        self.maximize = False
        self.start: Terms = []
        self.bounds: list[tuple[float, float]] = []
        self.row_bounds: list[tuple[float, float]] = []
        self.crossing: InputError | None = None  # about the first pair of bounds that leaves no room
        readers: dict[str, Callable[[], object]] = {
            "C": self.read_row,
            "O": self.read_objective,
            "V": self.read_defined_variable,
            "J": lambda: self.read_terms(self.rows),
            "G": lambda: self.read_terms(self.objectives),
            "b": lambda: self.read_bounds(self.bounds, "variable", header.variables),
            "r": lambda: self.read_bounds(self.row_bounds, "constraint", header.rows),
            "x": lambda: self.start.extend(self.pairs(tokens.count(), "variable", header.variables)),
            "d": lambda: self.pairs(tokens.count(), "constraint", header.rows),
            "k": self.skip_column_counts,
            "S": self.skip_suffix,
            "F": self.refuse_function,
        }
        while letter := tokens.letter():
            if letter not in readers:
                raise tokens.error(f"no segment starts with {letter!r}")
            readers[letter]()
        self.check_whole()

    def check_whole(self) -> None:
        header = self.header
        for what, found, declared in (
            ("variables' bounds", len(self.bounds), header.variables),
            ("constraints' bounds", len(self.row_bounds), header.rows),
            ("objectives", len(self.objectives.expressions), header.objectives),
            ("constraints", len(self.rows.expressions), header.rows),
            ("Jacobian entries", sum(map(len, self.rows.terms.values())), header.row_entries),
            ("gradient entries", sum(map(len, self.objectives.terms.values())), header.objective_entries),
        ):
            if found != declared:
                raise self.tokens.error(f"the file ends with {found} {what}, but its header declares {declared}")

    def new_index(self, functions: Functions, known: dict[int, Expression] | dict[int, Terms]) -> int:
        index = self.tokens.index(functions.kind, functions.size)
        if index in known:
            raise self.tokens.error(f"{functions.kind} {index} has this segment twice")
        return index

    def read_row(self) -> None:
        index = self.new_index(self.rows, self.rows.expressions)
        self.rows.expressions[index] = self.expression()

    def read_objective(self) -> None:
        index, sense = self.new_index(self.objectives, self.objectives.expressions), self.tokens.integer()
        if sense not in (0, 1):
            raise self.tokens.error(f"an objective's sense is 0 or 1, not {sense}")
        self.maximize |= index == 0 and sense == 1
        self.objectives.expressions[index] = self.expression()

    def read_terms(self, functions: Functions) -> None:
        index = self.new_index(functions, functions.terms)
        functions.terms[index] = self.pairs(self.tokens.count(), "variable", self.header.variables)

    def read_defined_variable(self) -> None:
        tokens, first = self.tokens, self.header.variables
        index, count = tokens.index("variable", first + self.header.defined_variables), tokens.count()
        if index < first or index in self.defined:
            raise tokens.error(f"variable {index} is defined twice")
        tokens.integer()  # Skip the field that says where the variable is used.
        terms = []
        for _ in range(count):
            tokens.begin()
            terms.append((self.variable(), tokens.finite()))
        self.defined[index] = terms, self.expression()

    def pairs(self, count: int, kind: str, size: int) -> Terms:
        tokens, pairs = self.tokens, []
        for _ in range(count):
            tokens.begin()
            pairs.append((tokens.index(kind, size), tokens.finite()))
        return pairs

    def read_bounds(self, bounds: list[tuple[float, float]], kind: str, size: int) -> None:
        for index in range(size):
            lower, upper = self.sides(f"{kind} {index}")
            if math.isnan(lower) or math.isnan(upper):
                raise self.tokens.error(f"a bound of {kind} {index} is not a number")
            if lower > upper:
                lower = float(uncrossed(lower, upper))
            if self.crossing is None and leaves_no_room(lower, upper):
                sides = f"lower {lower}, upper {upper}"
                self.crossing = self.tokens.error(f"the bounds of {kind} {index} leave no room: {sides}")
            bounds.append((lower, upper))

    def sides(self, owner: str) -> tuple[float, float]:
        tokens = self.tokens
        match tokens.letter():
            case "0":
                return tokens.real(), tokens.real()
            case "1":
                return -math.inf, tokens.real()
            case "2":
                return tokens.real(), math.inf
            case "3":
                return -math.inf, math.inf
            case "4":
                return (value := tokens.real()), value
            case "5":
                raise tokens.error(f"{owner} is a complementarity condition, which is not supported")
            case letter:
                raise tokens.error(f"{letter!r} is not a kind of bound" if letter else CUT_SHORT)

    def skip_column_counts(self) -> None:
        for _ in range(self.tokens.count()):
            self.tokens.begin()
            self.tokens.count()

    def skip_suffix(self) -> None:
        """Skip a suffix, which is only a hint. One that declares special ordered sets changes the model: refuse it."""
        tokens = self.tokens
        kind, count, name = tokens.count(), tokens.count(), tokens.name()
        if name in SET_SUFFIXES and count:
            raise tokens.error(f"special ordered sets (the suffix {name}) are not supported")
        for _ in range(count):
            tokens.begin()
            tokens.count()
            (tokens.real if kind & REAL_SUFFIX else tokens.integer)()

    def refuse_function(self) -> None:
        for _ in range(3):
            self.tokens.integer()
        raise self.tokens.error(f"the imported function {self.tokens.name()[:80]!r} is not supported")

    def variable(self) -> int:
        index = self.tokens.integer()
        if not 0 <= index < self.header.variables and index not in self.defined:
            raise self.tokens.error(f"variable {index} is not declared, or is used before it is defined")
        return index

    def expression(self) -> Expression:
        tokens, awaited = self.tokens, 1
        nodes: Expression = []
        while awaited:
            letter, awaited = tokens.letter(), awaited - 1
            if letter == "o":
                nodes.append(node := self.operator())
                awaited += node[1]
            elif letter == "v":
                nodes.append(self.variable())
            elif letter in ("n", "s", "l"):
                nodes.append(tokens.finite() if letter == "n" else float(tokens.integer(short=letter == "s")))
            else:
                raise tokens.error(f"expected an operator, variable or number, not {letter!r}" if letter else CUT_SHORT)
        return nodes

    def operator(self) -> tuple[Operator, int]:
        tokens, code = self.tokens, self.tokens.integer()
        if code in REFUSED:
            raise tokens.error(f"the operator {REFUSED[code]!r} (o{code}) is not supported: models must be smooth")
        if code not in OPERATORS:
            raise tokens.error(f"the operator o{code} is unknown")
        operator = OPERATORS[code]
        if operator.operands != LISTED:
            return operator, operator.operands
        tokens.begin()
        if (count := tokens.count()) == 0:
            raise tokens.error("the list of operands is empty")
        return operator, count
