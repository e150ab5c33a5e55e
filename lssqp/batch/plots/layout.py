"""Chooses the panels of a batch's plot from how its cases are laid out."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError, suggestion
from ...figures import finish, panels
from ..starts import START_NUMBER
from .curves import by_influence, draw_curve, draw_histogram
from .fans import Fan
from .maps import Map
from .view import Axis, View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing = Callable[[Any], None]
QUANTITIES = ("objective", "major_iterations", "seconds")
MOST_OUTPUTS, MOST_FANS = 5, 9  # that are drawn unasked
MOST_INFLUENCES = 2  # parameters against which a dispersion's first quantity is drawn


def plot_batch(
    view: View, path: str | os.PathLike[str] | None, names: Sequence[str] | None, against: Sequence[str] | None
) -> "Figure":
    if not view.rows:
        raise InputError("there are no cases to plot")
    axes = chosen_axes(view, against) if against else view.varied
    is_dispersion = not against and (len(axes) not in (1, 2) or any(is_random(axis) for axis in axes))
    columns, curves = [*QUANTITIES, *view.outputs], []
    if names:
        names = [names] if isinstance(names, str) else names
        quantities = [name for name in names if name in columns]
        curves = [name for name in names if name not in columns]
    else:
        numeric = [name for name in view.outputs if np.isfinite(view.column(name)).any()]
        quantities = ["objective", *numeric[:MOST_OUTPUTS], *([] if is_dispersion else ["major_iterations"])]
    drawings = (dispersion_drawings if is_dispersion else sweep_drawings)(view, quantities, axes)
    if curves or (is_dispersion and not names):
        fan = Fan(view, None if is_dispersion else axes[0])
        known = fan.names("states", "controls", "outputs")
        check_names(curves, [*columns, *known], "there is no")
        drawings += [partial(fan.draw, name=name) for name in curves or fan.names("states", "controls")[:MOST_FANS]]
    figure, places = panels(len(drawings), size=(4.4, 3.2))
    for draw, panel in zip(drawings, places, strict=True):
        draw(panel)
    return finish(figure, f"{view.solved.sum()} of {len(view.rows)} cases optimal", path)


def is_random(axis: Axis) -> bool:
    return axis.is_drawn or axis.name == START_NUMBER


def chosen_axes(view: View, against: Sequence[str]) -> list[Axis]:
    against = [against] if isinstance(against, str) else against
    if len(against) > 2:
        raise InputError(f"a plot is against one or two parameters, not {len(against)}")
    check_names(against, view.parameters, "there is no parameter")
    return [view.axis(name) for name in against]


def check_names(names: Sequence[str], known: list[str], complaint: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{complaint} {name!r} among {', '.join(known)}.{suggestion(str(name), known)}")


def sweep_drawings(view: View, quantities: list[str], axes: list[Axis]) -> list[Drawing]:
    if len(axes) == 1:
        return [partial(draw_curve, view=view, name=name, axis=axes[0]) for name in quantities]
    heat_map = Map(view, *axes)
    return [partial(heat_map.draw, name=name) for name in quantities]


def dispersion_drawings(view: View, quantities: list[str], axes: list[Axis]) -> list[Drawing]:
    """Draw each quantity's histogram, and the first of them against the parameters that move it most."""
    drawings: list[Drawing] = [partial(draw_histogram, view=view, name=name) for name in quantities]
    for name in quantities[:1]:
        strongest = by_influence([axis for axis in axes if axis.name != START_NUMBER], view.column(name))
        drawings += [partial(draw_curve, view=view, name=name, axis=axis) for axis in strongest[:MOST_INFLUENCES]]
        if len(strongest) == 2:
            drawings += sweep_drawings(view, [name], strongest)
    return drawings
