"""The argument of a user's function, which shows what the function reads, and the errors in reading it."""

from collections.abc import Callable, Iterable
from typing import Any

from ..errors import InputError, suggestion
from .variables import whole_name


class Inputs:
    """Each attribute is fetched on first use."""

    def __init__(self, fetch: Callable[[str], Any]) -> None:
        self._fetch = fetch

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        value = self.__dict__[name] = self._fetch(name)
        return value


def unknown_input(owner: str, name: str, components: Iterable[str]) -> InputError:
    known = list(dict.fromkeys(map(whole_name, components)))
    return InputError(f"{owner} reads {name!r}, but there are only {', '.join(known)}.{suggestion(name, known)}")


def late_input(owner: str, name: str) -> InputError:
    return InputError(f"{owner} reads {name!r} now, but did not at the guess: read it on every call")
