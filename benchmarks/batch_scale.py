"""What a batch costs apart from its solves, with a trivial model: storing, resuming, loading and ordering.

    python benchmarks/batch_scale.py [--cases 100000] [--parameters 30] [--solved 10000]

Times are processor seconds of the storing process. `--solved` cases are really solved, to see how many a second that
process can take. It sleeps between the cases of one worker, and waking is dear. So it is measured again at its limit,
with workers that answer at once. The large folder is filled with copies of one result, by the same writer.
"""

import argparse
import dataclasses
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import lssqp.batch
from lssqp.batch.chains import parents
from lssqp.batch.coordinates import coordinates
from lssqp.batch.folder.writer import opened

MODEL = """
import lssqp

def build(**parameters):
    return lssqp.QuadraticProblem([-sum(parameters.values())], quadratic=[[1.0]])
"""
ANSWER_AT_ONCE = """
from lssqp.batch.work import Work

perform, outcomes = Work.perform, []
Work.perform = lambda *arguments: (outcomes or outcomes.append(perform(*arguments)) or outcomes)[0]
"""


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def rate(model: Path, cases: list[dict[str, float]], folder: Path, workers: int) -> float:
    """The whole run counts, with its ordering and its summary."""
    taken = seconds(lambda: lssqp.batch.run(model, cases, folder, workers=workers))
    assert lssqp.batch.load(folder).success
    return len(cases) / taken


def fill(folder: Path, cases: list[dict[str, float]]) -> None:
    """Extend a finished batch to these cases, without solving them."""
    with opened(folder, thorough=False) as writer:
        store, done = writer.store, len(writer.store.cases)
        record = store.journal.records[0]
        solution = record.solution.read(folder)
        store.cases, store.order = cases, list(range(len(cases)))
        store.parents += [0] * (len(cases) - done)
        store.journal.records += [None] * (len(cases) - done)
        writer.write_manifest()
        for number in range(done, len(cases)):
            writer.put(number, dataclasses.replace(record), solution, None)
        writer.finish()


def main(count: int, parameters: int, solved: int) -> None:
    ranges = {f"p{number}": (0.0, 1.0) for number in range(parameters)}
    cases = lssqp.batch.sample(ranges, count, sampling="monte-carlo")
    for part in (cases[: count // 4], cases[: count // 2], cases):
        taken = seconds(lambda part=part: parents(coordinates(part, None, ())))
        print(f"ordering {len(part):,} cases of {parameters} parameters: {taken:.1f} s")
    with tempfile.TemporaryDirectory() as name:
        model, quick, folder = Path(name, "model.py"), Path(name, "quick.py"), Path(name, "out")
        model.write_text(MODEL)
        quick.write_text(MODEL + ANSWER_AT_ONCE)
        narrow = [{"p0": case["p0"]} for case in cases[:solved]]
        for some, out in ((narrow, Path(name, "narrow")), (cases[:solved], folder)):
            rates = rate(model, some, out, 1), rate(quick, some, out.with_suffix(".quick"), 2)
            print(f"storing, {len(some[0])} parameters: {rates[0]:,.0f} a second, {rates[1]:,.0f} at the limit")
        fill(folder, cases)
        print(f"resuming {count:,} finished cases: {seconds(lambda: lssqp.batch.run(model, cases, folder)):.1f} s")
        print(f"loading them, with their rows: {seconds(lambda: lssqp.batch.load(folder).rows):.1f} s")
        files = [path for path in folder.rglob("*") if path.is_file()]
        print(f"the folder has {len(files)} files, of {sum(path.stat().st_size for path in files) / 1e6:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--parameters", type=int, default=30)
    parser.add_argument("--solved", type=int, default=10_000)
    arguments = parser.parse_args()
    main(arguments.cases, arguments.parameters, min(arguments.solved, arguments.cases))
