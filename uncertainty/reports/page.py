"""The report as one HTML file that needs no network and runs no script."""

import io
import itertools
import re
import warnings
from collections.abc import Sequence
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup

from uncertainty.reports.content import SYNTHETIC, Chart, Digest, Report, printable
from uncertainty.store.layout import PRODUCT

_MARK = f'<meta name="generator" content="{PRODUCT}">'
_LONG_WORD = re.compile(r"\S{24}")  # may be split anywhere, such as a checksum
_UNFOLDED_ROWS = 15  # of a long table on a screen; print shows all


def render_page(report: Report) -> bytes:
    """The whole page in UTF-8."""
    style = resources.files(__package__).joinpath("templates/page.css").read_text(encoding="utf-8")
    page = _templates().get_template("page.html")
    return page.render(report=report, style=Markup(style), mark=Markup(_MARK), numbers=itertools.count(1)).encode()


def render_digest(digest: Digest) -> str:
    """A few sentences and tables for a notebook, in the notebook's own style."""
    return _templates().get_template("notebook.html").render(digest=digest)


def is_our_page(content: bytes) -> bool:
    """Whether `render_page` wrote this file."""
    return _MARK.encode() in content[:512]


def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(SYNTHETIC=SYNTHETIC, UNFOLDED_ROWS=_UNFOLDED_ROWS, next=next)
    environment.filters.update(svg=_svg, runs=_runs)
    environment.tests["unbroken"] = lambda cell: bool(_LONG_WORD.search(cell))
    return environment


def _runs(parts: Sequence[object]) -> list[tuple[str, list[Any]]]:
    """Neighbours of one kind together, so that figures can stand side by side."""
    return [(kind.__name__, list(run)) for kind, run in itertools.groupby(parts, type)]


def _svg(chart: Chart) -> Markup:
    """Matplotlib escapes the text. Its header, style sheet and repeated ids do not belong in a page."""
    drawing = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")  # the browser supplies the font
        chart.draw().savefig(drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    opening, _, body = drawing.getvalue().partition("<svg ")[2].partition(">")
    view_box = opening.partition('viewBox="')[2].partition('"')[0]
    body = re.sub(r'<style[^>]*>[^<]*</style>|(?<=<g) id="[^"]*"|(?<=px;) font-family: \'[^;"<]*;?', "", body)
    opening = Markup('<svg viewBox="{}" role="img" aria-label="{}">').format(view_box, printable(chart.caption))
    return opening + Markup(re.sub(r"\s*\n\s*", " ", body))
