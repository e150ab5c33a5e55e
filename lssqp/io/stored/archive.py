"""Reads the arrays of an .npz archive. Unlike np.load, it evaluates no header and trusts no size that one states."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from ..source import MOST_EXPANSION

HEADER = re.compile(
    rb"\x93NUMPY\x01\x00..\{'descr': '([<>|][fiubU]\d+)', 'fortran_order': (True|False), "
    rb"'shape': \(([\d, ]*)\), \} *\n",
    re.DOTALL,
)


def arrays_in(content: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > max(50_000_000, MOST_EXPANSION * len(content)):
            raise ValueError("the archive expands too far")
        return {member.filename.removesuffix(".npy"): array_from(archive.read(member)) for member in members}


def array_from(content: bytes) -> Any:
    header = HEADER.match(content)
    if header is None:
        raise ValueError("not an array of numbers or of text")
    array = np.frombuffer(content, header[1].decode(), offset=header.end())
    if array.dtype.kind == "U" and array.view(f"{array.dtype.byteorder}u4").max(initial=0) > 0x10FFFF:
        raise ValueError("not Unicode")
    shape = [int(length) for length in re.findall(rb"\d+", header[3])]
    return array.reshape(shape, order="F" if header[2] == b"True" else "C").copy("K")
