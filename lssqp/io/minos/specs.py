"""SPECS files, the option files of MINOS and SNOPT."""

import dataclasses
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError, InputWarning
from ...options import FIELDS, Options, checked
from ..mps.choices import Choices
from ..source import numbered_lines
from .changes import Changes
from .keywords import KEYWORDS, Ignored, find_keyword, words_of

CHOICES = {choice.name for choice in dataclasses.fields(Choices)}


@dataclass(frozen=True, kw_only=True)
class Specs(Options):
    """The options of a SPECS file that also changes the problem. `read` and `solve` apply those changes."""

    _changes: Changes = field(default_factory=Changes)

    def _posed(self, problem: Any) -> Any:
        return self._changes.applied_to(problem)


class Settings:
    """Gathers what keywords set. Of two lines that set the same, the later counts."""

    def __init__(self) -> None:
        self.options: dict[str, Any] = {}
        self.changes: dict[str, Any] = {}

    def take(self, words: list[str]) -> str | None:
        """Take a line. Return a note if it is ignored or altered, and raise ValueError if it is wrong."""
        keyword, rest = find_keyword(words)
        meaning = KEYWORDS[keyword]
        if isinstance(meaning, Ignored):
            return f"{keyword!r} is ignored: {meaning.reason}"
        ((name, value),) = meaning(rest).items()
        if name not in FIELDS:
            self.changes[name] = value
            return None
        nearest = within_limits(name, value)
        # MINOS has one tolerance for its linear rows and one for the others; here the tighter serves both.
        is_second_tolerance = name == "feasibility_tolerance" and name in self.options
        self.options[name] = min(nearest, self.options[name]) if is_second_tolerance else nearest
        return None if nearest == value else f"{keyword!r} is {nearest:g}, the nearest to {value:g} that lssqp takes"

    def problem_changes(self) -> Changes:
        choices = Choices(**{name: value for name, value in self.changes.items() if name in CHOICES})
        return Changes(choices=choices, **{name: value for name, value in self.changes.items() if name not in CHOICES})


def within_limits(name: str, value: Any) -> Any:
    """Check an option's value. Other solvers have wider ranges, so a positive number is moved into ours."""
    limits = FIELDS[name].metadata
    if "highest" in limits and isinstance(value, int | float) and not isinstance(value, bool) and value > 0:
        value = min(max(value, limits["lowest"]), limits["highest"])
    return checked(FIELDS[name], value)


def read_specs(path: str | os.PathLike[str]) -> Options:
    """Return the options that a SPECS file sets. Each keyword that has no meaning here gets an InputWarning.

    Keywords that change the problem, such as Maximize, go with the options, and `solve` applies them. Those that
    choose among the rows and sets of an MPS file need `read(path, specs=options)` too, and `solve` checks that.
    """
    settings, notes = parsed(Path(path))
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    changes = settings.problem_changes()
    return Options(**settings.options) if changes == Changes() else Specs(_changes=changes, **settings.options)


def changes_in(specs: object) -> Changes:
    """Return the changes to the problem that a SPECS file asks for, or that the options from one hold."""
    if isinstance(specs, str | os.PathLike):
        return parsed(Path(specs))[0].problem_changes()
    if specs is not None and not isinstance(specs, Options):
        raise InputError(f"specs must be the path of a SPECS file or the result of read_specs, not {specs!r}")
    return specs._changes if isinstance(specs, Specs) else Changes()


def parsed(path: Path) -> tuple[Settings, list[str]]:
    settings = Settings()
    notes: list[str] = []
    for number, words in first_block(path, notes):
        try:
            if words[0].lower() == "defaults":
                settings = Settings()
            elif note := settings.take(words):
                notes.append(f"{path}, line {number}: {note}")
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return settings, notes


def first_block(path: Path, notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield the numbered lines of the first block that is not marked Skip. A file without Begin is one block."""
    lines = ((number, words) for number, line in numbered_lines(path) if (words := words_of(line)))
    opener, opening_line, number = None, 0, 0
    for number, words in lines:
        word = words[0].lower()
        if word in ("begin", "skip", "endrun") and opener is not None:
            break
        if word in ("begin", "skip"):
            opener, opening_line = word, number
        elif opener == "skip":
            opener = None if word == "end" else opener
        elif word in ("end", "endrun"):
            following = next(lines, None)
            if word == "end" and following is not None and following[1][0].lower() != "endrun":
                notes.append(
                    f"{path}, line {following[0]}: only the first block is read; the text after End is ignored"
                )
            return
        else:
            yield number, words
    if opener is not None:
        raise InputError(f"{path}, line {opening_line}: this block has no End; the file may be cut short")
    if number == 0:
        notes.append(f"{path}: the file has no keywords")
