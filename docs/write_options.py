"""Writes options.md from the definition of `lssqp.Options`. A test checks that the page is up to date."""

from pathlib import Path

from lssqp.options import FIELDS

PAGE = Path(__file__).with_name("options.md")
OPENING = """<!-- Made by `python docs/write_options.py` from lssqp/options.py. -->
# Options

Pass them to `lssqp.solve` as keywords or as an `lssqp.Options`. On the command line each is a flag, such as
`--time-limit 60` or `--no-presolve`. A [SPECS file](files.md#specs-files) can set them too. See also the
[methods](methods.md), the [methods for LPs](linear-programs.md) and the [Hessian models](python.md#hessian-models).

| Option | Default | Values | Meaning |
| --- | --- | --- | --- |
"""


def values_of(option) -> str:
    limits = option.metadata
    if "choices" in limits:
        return ", ".join(f"`{choice}`" for choice in limits["choices"])
    if option.type is bool:
        return "`True`, `False`"
    return f"{limits['lowest']:g} " + ("or more" if limits["highest"] >= 2**62 else f"to {limits['highest']:g}")


def page() -> str:
    rows = (
        f"| `{name}` | `{option.default}` | {values_of(option)} | {option.metadata['meaning']} |\n"
        for name, option in FIELDS.items()
    )
    return OPENING + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
