"""The style of all Matplotlib figures. They are made without pyplot, and no user's text is read as a formula."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from uncertainty.reports.charts.colours import FAINT, INK, MUTED

_STYLE: dict[Any, Any] = {
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.family": "sans-serif",
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,  # spares Matplotlib the search for a place
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.fonttype": "none",  # text stays text, which the browser sets in any script
    "svg.hashsalt": "uncertainty",
}


class _StyledFigure(Figure):
    """A figure that applies the style while it is drawn, because Matplotlib creates tick labels only then."""

    def draw(self, renderer: RendererBase) -> None:
        with matplotlib.rc_context(_STYLE):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_STYLE):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """Render a PNG, so that a notebook shows the figure even if pyplot was never imported."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=130)
        return picture.getvalue()


@contextmanager
def styled_figure(height_inches: float, width_inches: float) -> Iterator[Figure]:
    """Yield an empty figure with constrained layout. Add its axes and text inside the `with` block.

    A logarithmic axis needs a formatter of its own, since Matplotlib's writes formulas.
    """
    with matplotlib.rc_context(_STYLE):
        yield _StyledFigure(figsize=(width_inches, height_inches), layout="constrained")


class _PlainNumbers(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos)
        return re.sub(r"(?<![\d.])\d{4,}", lambda digits: f"{int(digits[0]):,}", text)


def plain_numbers(axis: Axis, most_steps: int = 5) -> None:
    """Give an axis round ticks with separators of thousands, and a power of ten only for extreme sizes."""
    formatter = _PlainNumbers(useOffset=False, useMathText=False)
    formatter.set_powerlimits((-5, 9))
    axis.set_major_formatter(formatter)
    axis.set_major_locator(MaxNLocator(most_steps, steps=[1, 2, 2.5, 5, 10]))
