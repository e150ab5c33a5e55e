"""Parses the command line, and turns errors into messages and exit codes."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from ..errors import InputError, InputWarning, MissingExtra
from . import ampl, batch, plot, solve

BAD_INPUT = 2


def command_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lssqp",
        description="A sparse, large-scale, active-set SQP solver.",
        epilog=f"AMPL and Pyomo call it as: lssqp STUB {ampl.FLAG} [NAME=VALUE ...]. lssqp -? says more.",
    )
    parser.add_argument("-v", "--version", action="version", version=f"lssqp {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (solve, batch, plot):
        module.add_command(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit 0 for an optimal result, 1 for any other, and 2 for bad input."""
    words = sys.argv[1:] if arguments is None else arguments
    parsed = ampl.parsed(words) if ampl.is_call(words) else command_parser().parse_args(words)
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"lssqp: warning: {message}", file=sys.stderr)
        try:
            return int(parsed.command(parsed))
        except (InputError, MemoryError, MissingExtra) as error:
            print(f"lssqp: error: {str(error) or 'out of memory'}", file=sys.stderr)
            return BAD_INPUT
        except KeyboardInterrupt:
            print("lssqp: interrupted", file=sys.stderr)
        except BrokenPipeError:  # the reader, such as `head`, has gone
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except ConnectionError as error:
            print(f"lssqp: error: {error}", file=sys.stderr)
    return 1
