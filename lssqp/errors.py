"""The exception and the warning that lssqp gives for its input."""

import importlib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A problem, an option or a file is wrong. The message names the cause and the place."""


class InputWarning(UserWarning):
    """A file or a model can be used, but is doubtful. The message says why, and what was done."""


class MissingExtra(ImportError):
    """An optional package is not installed. The message gives the command."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence to append to an error about an unknown word, or nothing."""
    import difflib

    close = difflib.get_close_matches(word, list(choices), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def require_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtra(f'this needs the {extra} extra. In a checkout of lssqp: pip install ".[{extra}]"') from None
