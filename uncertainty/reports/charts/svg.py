"""A plot as the shapes and texts that `templates/chart.html` writes as SVG."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uncertainty.arrays import Numbers
from uncertainty.reports.charts.colours import FAINT, INK, MUTED
from uncertainty.reports.charts.layout import (
    KEY_WIDTH,
    LINE,
    SMALL_SIZE,
    TEXT_SIZE,
    TITLE_SIZE,
    WIDTH,
    Layout,
    LegendEntry,
    PanelBox,
    lay_out,
)
from uncertainty.reports.charts.plot import (
    Band,
    Bars,
    Line,
    Mark,
    Plot,
    PointLabels,
    Points,
    ReferenceLine,
    Whiskers,
    columns_of,
)
from uncertainty.reports.charts.scales import Scale
from uncertainty.reports.charts.text_metrics import short_label, text_width

_TICK = 3.5
_DASHES = {"-": (), "--": (3.7, 1.6), "-.": (6.4, 1.6, 1, 1.6), ":": (1, 1.65)}  # in line widths
_SIDES_AND_TURN = {"o": (16, 0), "s": (4, 45), "D": (4, 0), "^": (3, -90), "v": (3, 90), "<": (3, 180), ">": (3, 0)}
_PLUS = np.array([3 + 1j, 1 + 1j, 1 + 3j]) / 3


class SvgPath(NamedTuple):
    """A path that is filled, or else stroked with a `width`."""

    path: str
    colour: str
    opacity: float = 1.0
    width: float = 0.0
    dashes: str = ""
    box: int | None = None  # the number of the panel that clips it


class SvgText(NamedTuple):
    """One line of text, whose baseline is at `y`."""

    text: str
    x: float
    y: float
    size: float = TEXT_SIZE
    anchor: str = "start"
    colour: str = INK
    bold: bool = False
    turned: bool = False


@dataclass(frozen=True)
class Picture:
    """The shapes and texts of a chart. The texts are drawn over the shapes."""

    width: float
    height: float
    boxes: list[PanelBox]
    shapes: list[SvgPath] = field(default_factory=list)
    texts: list[SvgText] = field(default_factory=list)


class _Frame(NamedTuple):
    box: PanelBox
    x: Scale
    y: Scale

    def place(self, x: ArrayLike, y: ArrayLike) -> tuple[Numbers, Numbers]:
        left, top, right, bottom = self.box
        return (
            left + (right - left) * self.x.share(np.asarray(x, dtype=float)),
            bottom - (bottom - top) * self.y.share(np.asarray(y, dtype=float)),
        )


def picture_of(plot: Plot) -> Picture:
    """Convert a plot to positioned shapes and texts."""
    layout = lay_out(plot)
    picture = Picture(WIDTH, layout.height, layout.boxes)
    picture.texts.extend(_headings(plot, layout))
    for number, (panel, box) in enumerate(zip(plot.panels, layout.boxes, strict=True)):
        frame = _Frame(box, layout.x, layout.y)
        picture.shapes.extend(_axes(plot, frame))
        for mark in panel.marks:
            if isinstance(mark, PointLabels):
                picture.texts.extend(_labels(mark, frame))
            elif (shape := _shape(mark, frame)).path:
                picture.shapes.append(shape if isinstance(mark, Points | ReferenceLine) else shape._replace(box=number))
        if panel.title:
            title = short_label(panel.title, 48 // layout.columns)
            picture.texts.append(SvgText(title, box.left, box.top - 4, SMALL_SIZE))
        picture.texts.extend(_tick_labels(plot, layout, number))
    for entry in layout.legend:
        picture.shapes.extend(_sample(mark, entry) for mark in entry.marks)
        picture.texts.append(SvgText(entry.text, entry.x + KEY_WIDTH + 5, entry.y + 0.34 * SMALL_SIZE, SMALL_SIZE))
    return picture


def _headings(plot: Plot, layout: Layout) -> Iterator[SvgText]:
    first, last = layout.boxes[0], layout.boxes[-1]
    for number, line in enumerate(layout.title):
        yield SvgText(line, 0, layout.title_top + TITLE_SIZE + LINE * number, TITLE_SIZE, bold=True)
    if plot.synthetic:
        yield SvgText("synthetic data", WIDTH - 1, 7, 8, "end", MUTED)
    if plot.x.label:
        middle = (first.left + layout.boxes[layout.columns - 1].right) / 2
        yield SvgText(short_label(plot.x.label, 50), middle, last.bottom + 2.1 * LINE, anchor="middle")
    if plot.y.label:
        yield SvgText(
            short_label(plot.y.label, 40), TEXT_SIZE, (first.top + last.bottom) / 2, anchor="middle", turned=True
        )


def _axes(plot: Plot, frame: _Frame) -> Iterator[SvgPath]:
    left, top, right, bottom = frame.box
    across, up = frame.place(frame.x.ticks, frame.y.ticks)
    grid = [f"M{x:.1f} {top:.1f}V{bottom:.1f}" for x in across if plot.x.grid]
    grid += [f"M{left:.1f} {y:.1f}H{right:.1f}" for y in up if plot.y.grid]
    if grid:
        yield SvgPath("".join(grid), FAINT, width=0.8)
    lines = [f"M{left:.1f} {top if up.size else bottom:.1f}V{bottom:.1f}H{right:.1f}"]
    lines += [f"M{x:.1f} {bottom:.1f}v{_TICK}" for x in across] + [f"M{left:.1f} {y:.1f}h-{_TICK}" for y in up]
    yield SvgPath("".join(lines), MUTED, width=0.8)


def _tick_labels(plot: Plot, layout: Layout, number: int) -> Iterator[SvgText]:
    """Yield the tick labels of a panel. Only the panels at the bottom and on the left have any."""
    box = layout.boxes[number]
    across, up = _Frame(box, layout.x, layout.y).place(layout.x.ticks, layout.y.ticks)
    if number + layout.columns >= len(layout.boxes):
        widest = max((text_width(label, TEXT_SIZE) for label in layout.x.labels), default=0)
        every = math.ceil((widest + 2) / min(np.abs(np.diff(across)), default=WIDTH))
        first = list(layout.x.ticks).index(0) % every if 0 in layout.x.ticks else 0
        for label, x in list(zip(layout.x.labels, across, strict=True))[first::every]:
            yield SvgText(label, x, box.bottom + LINE, anchor="middle")
    if number % layout.columns == 0:
        size, room = SMALL_SIZE if plot.y.names else TEXT_SIZE, box.left - _TICK - 2.5
        for label, y in zip(layout.y.labels, up, strict=True):
            yield SvgText(label, room, y + 0.34 * size, size * min(1, room / max(text_width(label, size), 1)), "end")


def _labels(mark: PointLabels, frame: _Frame) -> Iterator[SvgText]:
    for text, x, y in zip(mark.texts, *frame.place(*columns_of(mark.x, mark.y)), strict=True):
        if math.isfinite(x + y):
            line = short_label(text)
            fits = x + 4 + text_width(line, SMALL_SIZE) <= frame.box.right
            yield SvgText(line, x + (4 if fits else -4), y - 4, SMALL_SIZE, "start" if fits else "end", mark.colour)


def _shape(mark: Band | Line | Points | Bars | Whiskers | ReferenceLine, frame: _Frame) -> SvgPath:
    match mark:
        case Band():
            x, lower, upper = columns_of(mark.x, mark.lower, mark.upper)
            outlines = [
                frame.place(np.append(x[run], x[run][::-1]), np.append(lower[run], upper[run][::-1]))
                for run in _finite_runs(x + lower + upper)
            ]
            return SvgPath("".join(_path(*outline, "Z") for outline in outlines), mark.colour, mark.opacity)
        case Line():
            x, y = frame.place(*columns_of(mark.x, mark.y))
            return _stroke("".join(_path(x[run], y[run]) for run in _finite_runs(x + y)), mark)
        case Points():
            x, y = columns_of(mark.x, mark.y)
            inside = [frame.x.holds(a) and frame.y.holds(b) for a, b in zip(x, y, strict=True)]
            (x, y), outline = frame.place(x[inside], y[inside]), _marker(mark.marker) * mark.size / 2
            return SvgPath(_paths(x[:, None] + outline.real, y[:, None] + outline.imag, "Z"), mark.colour)
        case Bars():
            return SvgPath(_paths(*frame.place(*mark.corners()), "Z"), mark.colour, mark.opacity)
        case Whiskers():
            return SvgPath(_paths(*frame.place(*mark.corners())), mark.colour, width=mark.width)
    own, other = (frame.x, frame.y) if mark.upright else (frame.y, frame.x)
    ends = ([mark.at, mark.at], [other.start, other.end])
    return _stroke(_path(*frame.place(*ends[:: 1 if mark.upright else -1])) if own.holds(mark.at) else "", mark)


def _sample(mark: Mark, entry: LegendEntry) -> SvgPath:
    """Draw a small sample of a mark for its legend entry."""
    unit = Scale(0, 1, (), (), log=False)
    frame = _Frame(PanelBox(entry.x, entry.y - 4, entry.x + KEY_WIDTH, entry.y + 4), unit, unit)
    assert not isinstance(mark, PointLabels | ReferenceLine)
    match mark:
        case Band() | Bars():
            mark = Band([0, 1], 0, 1, colour=mark.colour, opacity=mark.opacity)
        case Line():
            mark = replace(mark, x=[0, 1], y=0.5)
        case Points():
            mark = replace(mark, x=0.5, y=0.5)
        case Whiskers():
            mark = replace(mark, at=0.5, start=0.1, end=0.9, upright=False, caps=0.8 if mark.caps else 0.0)
    return _shape(mark, frame)


def _marker(marker: str) -> Numbers:
    """Return a marker's outline around 0 as complex numbers. Its area is about that of the unit circle."""
    if marker == "P":
        return 1.15 * np.concatenate([_PLUS * 1j**quarter for quarter in range(4)])
    sides, turn = _SIDES_AND_TURN[marker]
    return (1 if marker == "o" else 1.3) * np.exp(1j * np.radians(turn + 360 * np.arange(sides) / sides))


def _stroke(path: str, mark: Line | ReferenceLine) -> SvgPath:
    dashes = " ".join(f"{length * mark.width:.1f}" for length in _DASHES[mark.style])
    return SvgPath(path, mark.colour, width=mark.width, dashes=dashes)


def _finite_runs(values: Numbers) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def _paths(x: Numbers, y: Numbers, ending: str = "") -> str:
    finite = np.isfinite(x + y).all(axis=1)
    return "".join(_path(*row, ending) for row in zip(x[finite], y[finite], strict=True))


def _path(x: Numbers, y: Numbers, ending: str = "") -> str:
    return "M" + " ".join(map("{:.1f},{:.1f}".format, x.tolist(), y.tolist())) + ending
