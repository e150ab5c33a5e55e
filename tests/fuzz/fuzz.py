"""Fuzz one reader with atheris: python tests/fuzz/fuzz.py READER FOLDER [libFuzzer's flags].

FOLDER keeps the corpus between runs. An input that lets out anything but InputError or InputWarning is saved in
FOLDER/findings with its traceback, once for each place that raises, and the run goes on.
"""

import sys
import tempfile
import traceback
import warnings
import zlib
from pathlib import Path

import atheris

# lssqp imports some readers only on first use, which would be too late for atheris to instrument them.
with atheris.instrument_imports(include=["lssqp.io", "lssqp.storage", "lssqp.batch.cases_file", "lssqp.options"]):
    from readers import READERS

    import lssqp
    import lssqp.io.minos.basis_file
    import lssqp.io.nl.reader
    import lssqp.io.reading
    import lssqp.io.writing
    import lssqp.storage


def record(content, error, findings):
    own_frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "lssqp" in Path(frame.filename).parts]
    place = [(frame.name, frame.line) for frame in own_frames[-1:]]
    path = findings / f"{type(error).__name__}-{zlib.crc32(repr(place).encode()):08x}"
    if not path.exists() or len(content) < path.stat().st_size:
        path.write_bytes(content)
        path.with_suffix(".txt").write_text("".join(traceback.format_exception(error)), errors="replace")


def prepare(reader, folder):
    for name in ("corpus", "findings"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(reader.seeds()):
        (folder / "corpus" / f"seed-{number}").write_bytes(seed)
    words = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in reader.words)
    (folder / "dictionary").write_text("".join(f'"{word}"\n' for word in words))


def main(name, folder, *flags):
    reader, folder = READERS[name], Path(folder)
    prepare(reader, folder)
    # Fuzz never returns, so a context manager would not close this file.
    scratch = tempfile.NamedTemporaryFile(dir=folder, prefix="input-", suffix=reader.suffix)  # noqa: SIM115

    def try_input(content):
        Path(scratch.name).write_bytes(reader.packed(content))
        try:
            reader.read(scratch.name)
        except lssqp.InputError:
            pass
        except Exception as error:
            record(content, error, folder / "findings")

    lssqp.io.source.CHUNK = 200  # so that short inputs cross the ends of chunks too
    lssqp.batch.cases_file.LARGEST_FILE = 100_000  # a buffer of this size is slow to allocate under the sanitizer
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", lssqp.InputWarning)
    defaults = f"-dict={folder}/dictionary", f"-artifact_prefix={folder}/findings/", "-timeout=20", "-max_len=16384"
    atheris.Setup([sys.argv[0], *defaults, *flags, str(folder / "corpus")], try_input)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
