"""Names as a file can hold them: different, not empty, and without spaces."""

import re
import warnings
from collections.abc import Callable

from ..errors import InputWarning

UNFIT = re.compile(r"[\s\x00-\x20]")


def writable_names(names: list[str], warn: bool = False) -> list[str]:
    """Change the names that do not fit the free MPS formats. The changes repeat, so a basis matches its problem."""
    if len(set(names)) == len(names) and not UNFIT.search("".join(names)) and not {"", "*"} & set(names):
        return names
    return fitted_names(names, lambda name: UNFIT.sub("_", name), warn)


def fitted_names(names: list[str], fit: Callable[[str], str], warn: bool) -> list[str]:
    """Pass each name through `fit`, and add its number to one that is then empty or taken."""
    result: dict[str, None] = {}
    for number, name in enumerate(map(fit, names)):
        while name in result or name in ("", "*"):
            name += f"_{number}"
        result[name] = None
    changed = next((pair for pair in zip(names, result, strict=True) if pair[0] != pair[1]), None)
    if warn and changed:
        message = f"some names were changed to fit the format, such as {changed[0]!r} to {changed[1]!r}"
        warnings.warn(message, InputWarning, 5)
    return list(result)
