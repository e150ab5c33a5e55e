"""Tells a model file's format, and names the formats that lssqp does not read."""

import re
from pathlib import PurePath

from ..errors import InputError
from .source import Source, chunks, raw_bytes

START = 4096  # the bytes that are looked at, after any comments
COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}  # Python's module for each ending
LP_COMMENTS = re.compile(rb"(?:\s|\\[^\n]*)*+")
LP_START = re.compile(rb"(?:min|max)(?:imi[sz]e|imum)?\b", re.IGNORECASE)
MPS_START = re.compile(rb"\*|(?:NAME|ROWS|OBJSEN[SC]E|OBJNAME)\b", re.IGNORECASE)

# These are tried in order, and only on a file that could not be read, so a loose match costs no sound file.
SIGNATURES = {
    rb"\APK\x03\x04": "a ZIP archive, such as a workbook or a saved result",
    rb"\A\x28\xb5\x2f\xfd": "compressed by Zstandard",
    rb"\A7z\xbc\xaf": "a 7-Zip archive",
    rb"(?s)\A.{257}ustar": "a tar archive",
    rb"\AMATLAB \d": "a MATLAB MAT-file",
    rb"\A\x89HDF": "an HDF5 file",
    rb"\A\s*<(?s:.*)\bosil\b": "OSiL",
    rb"(?i)\A\s*<(?:!doctype html|html)": "a web page",
    rb"\A\s*<\?xml": "XML",
    rb'\A\s*\{\s*"': "JSON, such as MathOptFormat",
    rb"\Aversion https://git-lfs": "a Git LFS pointer, not the file itself",
    rb"(?i)\A(?:\s|\*.*\n)*+begin\b": "a SPECS file, which is for --specs or read_specs",
    rb"\ANAME.*\n (?:X[LU]|[LU]L|SB|BS) ": "a basis file, which is for --read-basis or read_basis",
    rb"\ANAME.*\n(?: +\d+){8}\s*\n": "Netlib's packed MPS, which its program emps expands",
    rb"\A(?:\s|#.*\n)*+VER\s": "the Conic Benchmark Format (CBF)",
    rb"(?m)^p (?:min|max|asn|sp|cnf) \d": "DIMACS",
    rb"(?m)^GROUPS\s*$": "CUTEst's SIF",
    rb"(?im)\A\s*(?:/\*|//|(?:min|max)\w*\s*:)(?s:.*);\s*$": "lp_solve's LP format, which is not CPLEX's",
}
ENDINGS = {
    ".mod": "an AMPL or GNU MathProg model",
    ".dat": "AMPL's data",
    ".gms": "a GAMS model",
    ".gdx": "GAMS's data (GDX)",
    ".sif": "CUTEst's SIF",
    ".qplib": "QPLIB's format",
    ".cbf": "the Conic Benchmark Format (CBF)",
    ".osil": "OSiL",
    ".zpl": "a ZIMPL model",
    ".cip": "SCIP's CIP",
    ".opb": "the pseudo-Boolean format OPB",
    ".dat-s": "SDPA's sparse format",
    ".sav": "CPLEX's SAV",
    ".ptf": "MOSEK's PTF",
    ".task": "MOSEK's task format",
    ".ltx": "a LINDO model",
    ".lng": "a LINGO model",
    ".mzn": "a MiniZinc model",
    ".fzn": "FlatZinc",
    ".sol": "a solution file",
    ".csv": "a CSV table",
}


def ending_of(path: object) -> str:
    """Return the ending of a file's name in lower case, without that of its compression."""
    name = PurePath(str(path).lower())
    return PurePath(name.stem).suffix if name.suffix in COMPRESSORS else name.suffix


def is_lp(path: Source) -> bool:
    """Tell whether this is an LP file, by its first word or else by its name."""
    for chunk in chunks(path, START):
        if start := LP_COMMENTS.sub(b"", chunk, count=1):
            return bool(LP_START.match(start)) or (ending_of(path) == ".lp" and not MPS_START.match(start))
    return ending_of(path) == ".lp"


def foreign_format(path: Source) -> str | None:
    """Name the format of a file that could not be read, if it is one that lssqp does not read."""
    try:
        start = raw_bytes(path, START).removeprefix(b"\xef\xbb\xbf")
    except InputError:
        return None
    by_content = (name for signature, name in SIGNATURES.items() if re.search(signature, start))
    by_name = None if MPS_START.match(start) and b"COLUMNS" in start else ENDINGS.get(ending_of(path))
    return next(by_content, by_name)
