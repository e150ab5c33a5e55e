"""What is written must read back the same, whatever the numbers and the names."""

import csv
import dataclasses

import numpy as np
import pytest
from support import numbers_of, random_program, seeds

import lssqp
from lssqp.batch.cases_file import read_cases
from lssqp.options import FIELDS

# Words that mean something in a file, and so may be taken for more than a name.
WORDS = "NAME ROWS RHS RANGES BOUNDS ENDATA OBJSENSE OBJECTIVE SET INITIAL MARKER 'MARKER' 'INTORG' N UP FR XL SB"
LP_WORDS = "end st Bounds free max gen e1 x_upper objective a-b"
NAMES = [
    *WORDS.split(),
    *LP_WORDS.split(),
    "1",
    "1e5",
    "-2.5",
    "inf",
    "$x",
    "*x",
    "é",
    "変数",
    "x[1,2]",
    "x" * 300,
    *"abcdefghij",
]


def wild_numbers(random, shape, largest=300):
    wild = random.normal(size=shape) * 10 ** random.uniform(-320, largest, shape)
    return np.choose(random.integers(0, 4, shape), [wild, random.normal(size=shape), random.integers(-2, 3, shape), 0])


def wild_bounds(random, count):
    lower, upper = np.sort(wild_numbers(random, (2, count), largest=18), axis=0)
    return np.where(random.random(count) < 0.3, -np.inf, lower), np.where(random.random(count) < 0.3, np.inf, upper)


def wild_names(random, count):
    return random.choice(NAMES, count, replace=False).tolist()


@pytest.mark.filterwarnings("ignore:.*name:lssqp.InputWarning")
@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
@pytest.mark.parametrize("seed", seeds(40))
def test_random_models_keep_every_bit(seed, name, tmp_path):
    random = np.random.default_rng(seed)
    size, rows = random.integers(1, 10), random.integers(8)
    half = np.tril(wild_numbers(random, (size, size))) * random.integers(2)
    problem = lssqp.QuadraticProblem(
        wild_numbers(random, size),
        quadratic=half + np.tril(half, -1).T,
        offset=wild_numbers(random, 1),
        linear=wild_numbers(random, (rows, size)),
        linear_bounds=wild_bounds(random, rows),
        bounds=wild_bounds(random, size),
        maximize=random.random() < 0.5,
        variable_names=wild_names(random, size),
        row_names=wild_names(random, rows),
    )
    lssqp.write(problem, tmp_path / name)
    np.testing.assert_equal(numbers_of(lssqp.read(tmp_path / name)), numbers_of(problem))


def named_program_and_result(random):
    size, rows = random.integers(1, 20), random.integers(12)
    problem, _ = random_program(random.integers(2**32), size, rows, rank=random.integers(2) * random.integers(20))
    problem.variable_names, problem.row_names = wild_names(random, size), wild_names(random, rows)
    return problem, lssqp.solve(problem)


@pytest.mark.parametrize("seed", seeds(30))
def test_random_bases_start_a_solve_at_its_optimum(seed, tmp_path):
    problem, result = named_program_and_result(np.random.default_rng(seed))
    lssqp.write_basis(problem, result, path := tmp_path / ["basis", "basis.pun"][seed % 2])
    start = lssqp.read_basis(problem, path)
    np.testing.assert_array_equal(start.state.places == 0, result.state.places == 0)
    np.testing.assert_allclose(start.x, result.x, rtol=0, atol=1e-7)
    assert lssqp.solve(problem, warm_start=start).objective == pytest.approx(result.objective, abs=1e-7)


@pytest.mark.parametrize("seed", seeds(10))
def test_random_results_come_back_whole(seed, tmp_path):
    random = np.random.default_rng(seed)
    problem, _ = named_program_and_result(random)
    options = {"method": str(random.choice(["auto", "sqp"])), "minor_iterations": random.choice([0, 3, 1000])}
    result = lssqp.solve(problem, hessian_model=str(random.choice(["auto", "bfgs", "reduced"])), **options)
    lssqp.save(result, tmp_path / "result")
    np.testing.assert_equal(dataclasses.asdict(lssqp.load(tmp_path / "result")), dataclasses.asdict(result))


def random_setting(random, option):
    if option.type is bool:
        return random.random() < 0.5
    if "choices" in option.metadata:
        return str(random.choice(option.metadata["choices"]))
    return option.type(random.uniform(option.metadata["lowest"], min(option.metadata["highest"], 1e6)))


@pytest.mark.parametrize("seed", seeds(10))
def test_random_options_come_back_from_a_specs_file(seed, tmp_path):
    random = np.random.default_rng(seed)
    settings = {name: random_setting(random, FIELDS[name]) for name in random.permutation(list(FIELDS))[:8].tolist()}
    text = "".join(f" {name.replace('_', ' ')}  {value}\n" for name, value in settings.items())
    text = text.replace("minor iterations", "iterations").replace("True", "yes").replace("False", "no")
    (tmp_path / "specs").write_text(random.choice([str.upper, str.lower, str.title])(f"Begin\n{text}End\n"))
    assert lssqp.read_specs(tmp_path / "specs") == lssqp.Options(**settings)


@pytest.mark.parametrize("seed", seeds(10))
def test_random_cases_come_back_from_a_table(seed, tmp_path):
    random = np.random.default_rng(seed)
    count, texts = random.integers(1, 8), ["red", "two words", 'a "quote"', "a,b", "a;b", "é", "two\nlines"]
    columns = {
        "real": wild_numbers(random, count),
        "whole": random.integers(-(10**17), 10**17, count),
        "flag": random.random(count) < 0.5,
        "text": random.choice(texts, count),
    }
    names = random.permutation(list(columns))[: random.integers(2, 5)].tolist()
    cases = [{name: columns[name][row].item() for name in names} for row in range(count)]
    with (tmp_path / "cases").open("w", newline="", encoding=random.choice(["utf-8", "utf-8-sig", "utf-16"])) as file:
        writer = csv.DictWriter(file, names, delimiter=str(random.choice(list(",;\t|"))))
        writer.writeheader()
        writer.writerows(cases)
    assert read_cases(tmp_path / "cases") == cases
