"""NAME=VALUE arguments, and the solver's options as flags."""

import argparse
import ast
from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..options import FIELDS


def literal(text: str) -> Any:
    """Return the Python literal or the number that the text spells, or else the text itself."""
    words = {"true": True, "false": False, "inf": float("inf"), "-inf": -float("inf")}
    try:
        return words[text.lower()] if text.lower() in words else ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return text


def assignments(texts: list[str], parse: Callable[[str], Any] = literal) -> dict[str, Any]:
    result = {}
    for text in texts:
        name, sign, value = text.partition("=")
        if not sign or not name.strip():
            raise InputError(f"expected NAME=VALUE, not {text!r}")
        result[name.strip()] = parse(value.strip())
    return result


def add_option_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("solver options")
    for name, option in FIELDS.items():
        flag, meaning = "--" + name.replace("_", "-"), f"{option.metadata['meaning']} Default: {option.default}."
        if option.type is not bool:
            kind = "|".join(option.metadata.get("choices", ["N"]))
            group.add_argument(flag, type=literal, metavar=kind, help=meaning)
        elif name != "verbose":
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=meaning)


def chosen_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in FIELDS if (value := getattr(arguments, name, None)) is not None}
