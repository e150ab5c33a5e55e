"""Sampled cases, the limit on their number, and the tree of warm starts."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from support import PROBLEMS, example

from lssqp import InputError, InputWarning, batch
from lssqp.batch import chains, starts
from lssqp.batch.cases import checked_cases, matches
from lssqp.batch.coordinates import coordinates
from lssqp.batch.folder.blocks import blocks_of, cases_in
from lssqp.batch.tracking.values import unused_parameters
from lssqp.cli.batch import cases_of
from lssqp.cli.main import command_parser, main

SPREAD = {"mass": stats.norm(100, 5), "drag": (2, 3), "fuel": ["solid", "liquid"], "engines": "randint(1, 5)"}


@pytest.mark.parametrize("sampling", ["sobol", "latin-hypercube", "monte-carlo"])
def test_a_sample_has_its_distributions(sampling):
    cases = batch.sample(SPREAD, 512, sampling=sampling, seed=3)
    assert cases == batch.sample(SPREAD, 512, sampling=sampling, seed=3) != batch.sample(SPREAD, 512, sampling=sampling)
    mass, drag = ([case[name] for case in cases] for name in ("mass", "drag"))
    assert stats.kstest(mass, SPREAD["mass"].cdf).pvalue > 0.01 and abs(np.corrcoef(mass, drag)[0, 1]) < 0.15
    assert {repr(case["engines"]) for case in cases} == set("1234")
    assert {case["fuel"] for case in cases} == {"solid", "liquid"}
    if sampling != "monte-carlo":
        assert sorted(int((value - 2) * 512) for value in drag) == list(range(512))
    if sampling != "latin-hypercube":
        assert batch.sample(SPREAD, 100, sampling=sampling, seed=3) == cases[:100]


def test_the_command_line_draws_the_same_sample():
    words = "batch m.py --out o --sample mass=norm(100,5) --sample drag=2:3 --sample fuel=solid,liquid --count 8"
    words += " --sample engines=randint(1,high=5) --sampling latin-hypercube --seed 4 --set stage=2"
    expected = batch.sample(SPREAD, 8, sampling="latin-hypercube", seed=4)
    assert cases_of(command_parser().parse_args(words.split())) == [{"stage": 2} | case for case in expected]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--sample gravity=normal(1,2) --count 4", "Did you mean 'norm'"),
        ("--sample gravity=uniform(9,10) --count 4", "a start and a width"),
        ("--sample gravity=norm(1,-2) --count 4", "no finite numbers"),
        ("--sample gravity=beta(1) --count 4", "beta takes a, b"),
        ("--sample gravity=norm(print(1)) --count 4", "such as norm"),
        ("--sample gravity=3:1 --count 4", "low and then high"),
        ("--sample gravity=1:3", "needs --count"),
        ("--sample gravity=1:3 --count 1000000000", "the limit for one batch is 2,000,000"),
        ("--grid gravity=1:3:1000000000", "1,000,000,000 cases, and the limit for one batch is 2,000,000"),
        ("--grid gravity=1:3:1000 --grid distance=1:2:1000 --grid segments=1:1000:1000", "1,000,000,000 cases"),
        ("--grid gravity=1:3:1000 --starts 100000", "100,000,000 cases"),
        ("--starts 0", "from 1 up"),
        ("--grid gravity=1,2 --neighbours gravty", "Did you mean 'gravity'"),
        ("--grid gravity=1,2 --output fuel", "'fuel' is not `result`"),
        ("--grid gravity=1,2 --output status=1", "a name that no other column has"),
        ("--grid gravity=1,2 --output fuel=1+", "not an expression"),
        ("--grid gravity=1,2 --depends-on nowhere.csv", "nowhere.csv: No such file"),
    ],
)
def test_bad_flags_are_refused_before_anything_is_done(flags, words, tmp_path, capsys):
    assert main(["batch", str(PROBLEMS / "brachistochrone.py"), "--out", str(tmp_path / "out"), *flags.split()]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_huge_range_is_refused():
    with pytest.raises(InputError, match="2,000,000"):
        batch.grid(a=range(10**12))


def test_a_name_that_comes_twice_gets_a_warning():
    arguments = command_parser().parse_args(["batch", "m.py", "--out", "o", "--grid", "a=1,2", "--grid", "a=3"])
    with pytest.warns(InputWarning, match="--grid has 'a' more than once"):
        assert cases_of(arguments) == [{"a": 3}]


def test_a_data_frame_may_hold_arrays_and_empty_cells():
    pandas = pytest.importorskip("pandas")
    columns = {"count": pandas.array([1, None], "Int64"), "mass": [np.nan, 2.5], "wind": [np.ones(2), None]}
    expected = [{"count": 1, "wind": [1.0, 1.0]}, {"mass": 2.5, "wind": None}]
    assert repr(checked_cases(pandas.DataFrame(columns))) == repr(expected)


def test_stored_cases_are_recognised():
    stored = checked_cases([{"a": 70, "b": [1, np.nan]}, {"a": 0.3}, {"a": 0.3}, {"a": "0.3"}])
    given = [{"a": 0.1 + 0.2}, {"a": 0.3}, {"a": 0.3000001}, {"b": [1.0, float("nan")], "a": 70.0}]
    assert matches(given, stored) == [2, 1, -1, 0]


def test_cases_come_back_from_the_manifest_with_their_types():
    cases = [{"a": k / 7, "b": k, "c": [k, None]} for k in range(1200)] + [{}, {}, {"b": True, "a": float("inf")}]
    assert repr(cases_in(json.loads(json.dumps(blocks_of(cases))), len(cases))) == repr(cases)


def tree(cases, chosen=None, unused=()):
    return chains.parents(coordinates(cases, chosen, unused)).tolist()


def test_neighbours_go_by_the_parameters_that_matter():
    generator = np.random.default_rng(0)
    values, noise = generator.random(300).tolist(), generator.random(300).tolist()
    plain = tree([{"x": x} for x in values])
    extras = {
        "name": [f"run {k}" for k in range(300)],
        "number": (1000 + generator.permutation(300)).tolist(),
        "run_id": generator.choice(10**9, 300).tolist(),
        "constant": [[1, 2]] * 300,
    }
    for name, column in extras.items():
        assert tree([{"x": x, name: extra} for x, extra in zip(values, column, strict=True)]) == plain
    assert tree([{"x": [1.0, [x]]} for x in values]) == plain
    noisy = [{"x": x, "noise": extra} for x, extra in zip(values, noise, strict=True)]
    assert tree(noisy, chosen=["x"]) == tree(noisy, unused=unused_parameters(lambda x, noise: lambda: x)) == plain
    assert tree(noisy) != plain


@pytest.mark.parametrize(("size", "linked"), [(1, 0), (2, 0), (3, 700), (30, 0)])
def test_parents_are_near_and_the_tree_is_shallow(size, linked, monkeypatch):
    monkeypatch.setattr(chains, "CELL_SIZE", 600)
    points = np.rint(2**20 * np.random.default_rng(size).random((2000, size)))
    parents = np.concatenate([chains.parents(points[:linked]) if linked else [], chains.parents(points, linked)])
    parents, ancestors = parents.astype(int), np.arange(2000)
    for _ in range(40):
        ancestors = np.append(parents, -1)[ancestors]
    assert (ancestors == -1).all() and (parents[1:] >= 0).all()
    distances = cdist(points, points) + np.diag(np.full(2000, np.inf))
    assert np.median(distances[np.arange(1, 2000), parents[1:]]) < (3 if size == 1 else 2) * np.median(distances.min(1))


def is_same_start(one, other):
    return starts.has_same_start(one, starts.guess_digest(one), starts.guess_digest(other), lambda: other)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("launch", {"payload": 3000}),
        ("climb", {"initial_speed": 500, "final_altitude": 60000}),
        ("goddard", {"most_thrust": 150, "segments": 7}),
        ("orbit_raising", {"final_time": 3.0}),
    ],
)
def test_a_guess_that_follows_its_limits_is_no_start_of_its_own(name, change):
    assert is_same_start(example(name, **change), example(name))
    assert not is_same_start(starts.with_start(example(name, **change), 1), example(name))
