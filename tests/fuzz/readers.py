"""For each reader: how to call it, the sound files that the fuzzer starts from, and the words of its format."""

import bz2
import gzip
import io
import lzma
import runpy
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import lssqp
from lssqp._kernels.text.lp_parser import HEADERS
from lssqp._kernels.text.mps_scanner import BOUND_TYPES
from lssqp.batch.cases_file import read_cases
from lssqp.io.lp.reader import ONE_RANGE
from lssqp.io.minos.basis_writer import EXACT_VALUE
from lssqp.io.minos.keywords import KEYWORDS
from lssqp.io.mps.sections import EXACT_RANGE, KEEP_TINY_ENTRIES, LAYOUTS
from lssqp.io.nl.operators import LISTED, OPERATORS

PROBLEMS = Path(__file__).resolve().parents[2] / "problems"
NUMBERS = ["1e308", "-1e308", "1e-320", "1e999", "inf", "-inf", "nan", "1D+2", "1e20", "-0", "9" * 20, "²", "٣"]
NL_WORDS = [*(f"\no{code}\n" for code in OPERATORS), "sosno", "9" * 18, "\nv0", "\nn0", "\nV2 0 0"]
MEMBER = b"\n--member--\n"

EVERY_SECTION = f"""*SENSE:Maximize
{KEEP_TINY_ENTRIES}
{EXACT_RANGE} b 2.0 3.5
NAME all
OBJSENSE
 MAX
OBJNAME f
ROWS
 N f
 L a
 G b
 E c
 N g
COLUMNS
 M 'MARKER' 'INTORG'
 x f 1 a 2
 M 'MARKER' 'INTEND'
 y f 3 b 4 $ note
 z c 1e-12 b 1
 idle
RHS
 r a 10 b 2
 f 1
RANGES
 r b 1.5 c -1
BOUNDS
 UP s x 4
 MI s y
 SC s z 3
 FX INITIAL x 1
QUADOBJ
 x x -2
 x y 1
QCMATRIX a
 x y 1
 y x 1
ENDATA
ENDRUN
IMPORTANCES
"""
FIXED_FORMAT = """NAME          FIXED
ROWS
 N  COST
 L  ROW A
COLUMNS
    COL 1     COST      1.0            ROW A     2.0
RHS
              ROW A     4.0
BOUNDS
 UP           COL 1     3.0
ENDATA
"""
LP = f"""\\ a note
Maximize
 gain: 3 x + 2y[1,-2] - z + [ -2 x ^ 2 + x * z ] / 2 + 1.5e1
Subject To
{ONE_RANGE} a a_upper
 a: x + z >= 1
 a_upper: x + z <= 4
 1 <= x - y[1,-2] + 2 =< 9
 2b: >= -inf
Bounds
 x free
 -1 <= z <= +Infinity
 y[1,-2] = 2
Generals
 x
Binaries
 z
Semi-continuous
SOS
End
"""
LP_WORDS = [*(b" ".join(header).decode() for header in HEADERS), *"[]^*:\\", "/ 2", "<=", "=>", "->", "free", ONE_RANGE]
DUMP = """NAME          REFINERY     DUMP/LOAD
 BS LIGHT                1.00000E+00
 UL HEAVY                2.00000E+00
 LL DISTIL              -3.00000E+00
 BS PROFIT               0.00000E+00
ENDATA
"""
BASIS_WORDS = ["XL", "XU", "LL", "UL", "SB", "BS", "ENDATA", "PUNCH/INSERT", "DUMP/LOAD", "_dummy_", EXACT_VALUE]
SPECS = """SKIP an old run
END
BEGIN a run
  Maximize
  Objective = PROFIT
  RHS = NONE
  Upper bound 1e4
  Infinite bound 1e3
  Aij tolerance 0.1
  Major iterations limit  50 * a note
  Feasibility tolerance = 1.0d-7
  Hessian limited memory
  Scale no
  Multiple price 4
  Time limit 0
  Print level 1
  Method sqp
END
"""
CASES = ["a,b,c\n1,2.5,x\n2,,y\n", 'A title\r\n\r\na;b\r\n1,5;"true"\r\n2,25;none\r\n', "a\tb\n# note\n1e3\t-inf\n"]


@dataclass(frozen=True)
class Reader:
    read: Callable[[str], object]
    seeds: Callable[[], Iterable[bytes]]
    words: list[str]
    packed: Callable[[bytes], bytes] = bytes
    suffix: str = ""  # the ending of the file's name, where that chooses the reader


@cache
def example(name, **parameters):
    return runpy.run_path(str(PROBLEMS / f"{name}.py"))["build"](**parameters)


@cache
def model(name):
    return lssqp.read(PROBLEMS / name)


def saved_in_many_ways(texts):
    first = texts[0].encode()
    return [*map(str.encode, texts), texts[0].encode("utf-16"), *(way.compress(first) for way in (gzip, bz2, lzma))]


def written_by(write, name="file"):
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder) / name)
        return (Path(folder) / name).read_bytes()


def mps_seeds():
    examples = [path.read_text() for path in sorted(PROBLEMS.glob("*.?ps"))]
    return saved_in_many_ways([EVERY_SECTION, FIXED_FORMAT, EVERY_SECTION.replace("QUADOBJ", "QMATRIX"), *examples])


def read_mps(path):
    """An input's length decides whether tiny entries and undeclared names are dropped, so that each way is tried."""
    size = Path(path).stat().st_size
    lssqp.read(path, relax=True, drop_tolerance=1e-9 * (size % 2), skip_undeclared=size % 4 > 1)


def lp_seeds():
    written = written_by(lambda path: lssqp.write(model("portfolio.qps"), path), "file.lp").decode()
    return saved_in_many_ways([LP, LP.replace("2b: >=", "2b: [ x * z ] >="), written])


def read_lp(path):
    """Whatever is read must be written, and read back with the same shape."""
    problem = lssqp.read(path, relax=True)
    if isinstance(problem, lssqp.QuadraticProblem):
        with tempfile.TemporaryDirectory() as folder:
            lssqp.write(problem, copy := Path(folder) / "copy.lp")
            try:
                assert lssqp.read(copy).linear.shape == problem.linear.shape
            except lssqp.InputError as error:
                raise AssertionError("a written file is refused") from error


def read_specs(path):
    lssqp.read(PROBLEMS / "refinery.mps", specs=lssqp.read_specs(path))


def nl_seeds():
    """Each model comes as text and in both byte orders. Between them they use every operator."""
    samples = SimpleNamespace(**runpy.run_path(str(PROBLEMS.parent / "tests" / "nl_samples.py")))
    linear = [("n", 1.0) if record == ("v", 2) else record for record in samples.records_with_objective(("n", 2.0))]
    models = [samples.RECORDS, linear, *(samples.records_with_objective(*use_of(code)) for code in OPERATORS)]
    yield from saved_in_many_ways([samples.as_text(records).decode() for records in models])
    yield from (samples.as_binary(order, records) for records in models for order in "<>")
    yield gzip.compress(samples.as_binary())


def use_of(code):
    """Return the records of an expression that applies one operator."""
    operands, count = [("v", 0), ("n", 2.0), ("v", 2)], OPERATORS[code].operands
    return [("o", code), *([("", len(operands)), *operands] if count == LISTED else operands[:count])]


def read_nl(path):
    """A nonlinear model's functions are compiled by CasADi from the file, so each is called once."""
    problem = lssqp.read(path, relax=True)
    if isinstance(problem, lssqp.Problem):
        for function in filter(None, (problem.objective, problem.gradient, problem.constraints, problem.jacobian)):
            function(problem.x0)


def basis_problems():
    return model("refinery.mps"), model("portfolio.qps"), example("hs71")


def basis_seeds():
    files = [written_by(lambda path, p=p: lssqp.write_basis(p, lssqp.solve(p), path)) for p in basis_problems()]
    return saved_in_many_ways([*(content.decode() for content in files), DUMP])


def start_from_basis(path):
    """The kernels trust what a reader lets through, so a solve starts from it."""
    for problem in basis_problems():
        try:
            start = lssqp.read_basis(problem, path)
        except lssqp.InputError:
            continue
        lssqp.solve(problem, warm_start=start, major_iterations=2)


def state_problems():
    return example("hs71"), model("portfolio.qps"), example("brachistochrone", segments=2)


def state_seeds():
    nonlinear, *others = state_problems()
    results = [lssqp.solve(nonlinear, hessian_model=name, major_iterations=2) for name in ("bfgs", "reduced")]
    for result in [*results, *map(lssqp.solve, others)]:
        content = written_by(lambda path, result=result: lssqp.save(result, path))
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            yield content
            yield b"".join(MEMBER + name.encode() + b"\n" + archive.read(name) for name in archive.namelist())


def zipped(content):
    """Checksums would stop nearly every mutation, so an input may list an archive's members, to be packed here."""
    if not content.startswith(MEMBER):
        return content
    parts = (member.partition(b"\n") for member in content.split(MEMBER)[1:])
    members = {name[:99].replace(b"\0", b"").decode("latin-1"): body for name, _, body in parts}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, body in members.items():
            archive.writestr(zipfile.ZipInfo(name), body)
    return buffer.getvalue()


def start_from_state(path):
    result = lssqp.load(path)
    if isinstance(result, lssqp.trajectory.TrajectoryResult):
        with np.errstate(all="ignore"):  # the values may be anything
            [(phase.states, phase.controls, phase.outputs, phase.costates) for phase in result.phases.values()]
        lssqp.solve(state_problems()[-1], warm_start=result, major_iterations=1)
    for problem in state_problems()[:-1]:
        if problem.bounds[0].size == result.x.size:
            name = "reduced" if "reduced_factor" in result.state.memory else "bfgs"
            lssqp.solve(problem, warm_start=result, hessian_model=name, major_iterations=2)


READERS = {
    "mps": Reader(read_mps, mps_seeds, [*LAYOUTS, "ENDRUN", *BOUND_TYPES, *NUMBERS]),
    "lp": Reader(read_lp, lp_seeds, [*LP_WORDS, *NUMBERS], suffix=".lp"),
    "nl": Reader(read_nl, nl_seeds, [*NL_WORDS, *NUMBERS], suffix=".nl"),
    "specs": Reader(read_specs, lambda: saved_in_many_ways([SPECS]), [*KEYWORDS, *NUMBERS]),
    "basis": Reader(start_from_basis, basis_seeds, [*BASIS_WORDS, *NUMBERS]),
    "state": Reader(start_from_state, state_seeds, ["<f8", "<i4", "<c16", "<U3", "|b1", "Infinity", *NUMBERS], zipped),
    "cases": Reader(read_cases, lambda: saved_in_many_ways(CASES)[:4], ["1,000", "1.000", "5%", '""', *NUMBERS]),
}
