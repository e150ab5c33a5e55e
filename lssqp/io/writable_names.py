"""Names as the free MPS formats can hold them: different, not empty, and without spaces."""

import re
import warnings

from ..errors import InputWarning

UNFIT = re.compile(r"[\s\x00-\x20]")


def writable_names(names: list[str], warn: bool = False) -> list[str]:
    """Change the names that do not fit. The changes are repeatable, so a basis file can be matched to its problem."""
    if len(set(names)) == len(names) and not UNFIT.search("".join(names)) and not {"", "*"} & set(names):
        return names
    result: dict[str, None] = {}
    for number, name in enumerate(names):
        name = UNFIT.sub("_", name)
        while name in result or name in ("", "*"):
            name += f"_{number}"
        result[name] = None
    if warn:
        old, new = next(pair for pair in zip(names, result, strict=True) if pair[0] != pair[1])
        warnings.warn(f"some names were changed to fit the format, such as {old!r} to {new!r}", InputWarning, 4)
    return list(result)
