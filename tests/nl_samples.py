"""A small .nl file with every kind of segment, in text and in binary form, for the tests and the fuzzer."""

import struct

# Minimise (v0 - 3)² + 2 v1 + 1, with v2 = 2 v0 + v1², v2 ≤ 5 and 0 ≤ v0 - v1 + 1 ≤ 9. Each is a letter and its fields.
HEADER = "3 1 1 0\n 2 2 1 1 0\n 1 1\n 0 0\n 2 1 1\n 0 0 {} 1\n 0 0 0 0 0\n 4 2\n 0 0\n 0 1 0 0 0\n"
RECORDS = [
    *[("S", 4, 1, "weight"), ("", 1, 0.5), ("S", 1, 1, "sstatus"), ("", 0, 3)],
    *[("V", 2, 1, 0), ("", 0, 2.0), ("o", 5), ("v", 1), ("s", 2)],
    *[("C", 0), ("v", 2), ("C", 1), ("l", 1)],
    *[("O", 0, 0), ("o", 54), ("", 3), ("o", 77), ("o", 1), ("v", 0), ("n", 3.0), ("n", 0.5), ("n", 0.5)],
    *[("d", 1), ("", 0, 1.0), ("x", 1), ("", 1, 0.25)],
    *[("r",), ("1", 5.0), ("0", 0.0, 9.0), ("b",), ("3",), ("2", -7.0), ("k", 1), ("", 2)],
    *[("J", 0, 2), ("", 0, 0.0), ("", 1, 0.0), ("J", 1, 2), ("", 0, 1.0), ("", 1, -1.0)],
    *[("G", 0, 2), ("", 0, 0.0), ("", 1, 2.0)],
]


def as_text(records=RECORDS):
    lines = (letter + " " * letter.isdigit() + " ".join(map(str, fields)) + "\n" for letter, *fields in records)
    return ("g" + HEADER.format(0) + "".join(lines)).encode()


def as_binary(order="<", records=RECORDS):
    content = ("b" + HEADER.format(1 if order == "<" else 2)).encode()
    for letter, *fields in records:
        content += letter.encode()
        for field in fields:
            if isinstance(field, str):
                content += struct.pack(f"{order}i", len(field)) + field.encode()
            else:
                content += struct.pack(
                    order + ("d" if isinstance(field, float) else "h" if letter == "s" else "i"), field
                )
    return content


def records_with_objective(*expression):
    start, end = RECORDS.index(("O", 0, 0)) + 1, RECORDS.index(("d", 1))
    return [*RECORDS[:start], *expression, *RECORDS[end:]]


def with_objective(*expression):
    return as_text(records_with_objective(*expression))
