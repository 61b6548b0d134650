"""The figures of the sensitivity chapters."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator, PercentFormatter

from uncertainty.analysis.cells import YEAR
from uncertainty.reports.estimates import unit_of
from uncertainty.reports.figure_style import FAINT, INK, MUTED, PALETTE, plain_numbers, short_label, styled_figure
from uncertainty.reports.rounding import scaled_unit
from uncertainty.reports.sensitivity.subjects import largest
from uncertainty.sampling.distributions import Floats

_COLOURS = PALETTE[:-1]  # without black
_MOST_NUMBERED = 8
_TITLE_LENGTH = 56


def ranked_bars(title: str, names: Sequence[str], shares: Mapping[str, Floats]) -> Figure:
    """Bars of shares of variance; each kind is (estimate, lower, upper) by name."""
    rows, height = np.arange(len(names)), 0.76 / len(shares)
    with styled_figure(max(1.9, 1.15 + (0.17 + 0.11 * len(shares)) * len(names))) as figure:
        axes = figure.subplots()
        for number, (kind, (value, lower, upper)) in enumerate(shares.items()):
            at = rows + height * (number - (len(shares) - 1) / 2)
            axes.barh(at, value, height, color=(PALETTE[0], PALETTE[4])[number], label=kind)
            axes.hlines(at, lower, upper, color=INK, linewidth=1)
        axes.set_yticks(rows, [short_label(name, 30) for name in names])
        axes.set(xlabel="share of the variance", ylim=(len(names) - 0.4, -0.6))
        axes.axvline(0, color=MUTED, linewidth=0.8)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g} %"))
        axes.grid(axis="x")
        if len(shares) > 1:
            figure.legend(loc="outside lower center", ncols=len(shares))
        _entitle(figure, title)
    return figure


def shares_over_time(title: str, shares: xr.DataArray, rest: str) -> Figure:
    """Stacked shares (year, factor). Years in which the output is constant stay empty."""
    years, values = shares[YEAR].to_numpy(), np.maximum(shares.transpose("factor", YEAR).to_numpy(), 0)
    values = values / np.maximum(values.sum(axis=0), 1)
    varies = values.any(axis=0)
    shown = [index for index in largest(values.max(axis=1), len(_COLOURS)) if values[index].max() >= 0.005]
    layers = [*values[shown], 1 - values[shown].sum(axis=0)]
    names = [*(short_label(shares["factor"].to_numpy()[index], 30) for index in shown), rest]
    with styled_figure(3.6) as figure:
        axes, below, handles = figure.subplots(), np.zeros(len(years)), []
        for layer, colour in zip(layers, [*_COLOURS[: len(shown)], FAINT], strict=True):
            style = {"facecolor": colour, "edgecolor": "white", "linewidth": 0.5}
            handles.append(axes.fill_between(years, below, below + layer, where=varies.tolist(), **style))  # type: ignore[arg-type]
            below = below + layer
        axes.set(ylim=(0, 1), ylabel="share of the variance", xlim=(years[0], years[-1]))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=" %"))
        _year_axis(axes, years)
        figure.legend(handles, names, loc="outside lower center", ncols=2)
        _entitle(figure, title)
    return figure


def morris_plot(title: str, names: Sequence[str], mu_star: Floats, sigma: Floats, unit: str) -> Figure:
    """σ against μ*, which is (estimate, lower, upper) by name; the largest are numbered."""
    divisor, unit = scaled_unit(unit, float(mu_star.max()))
    (size, lower, upper), spread = mu_star / divisor, sigma / divisor
    with styled_figure(4.0) as figure:
        axes, handles, labels = figure.subplots(), [], []
        axes.hlines(spread, lower, upper, color=MUTED, linewidth=0.8)
        axes.plot(size, spread, "o", color=MUTED, markersize=3, clip_on=False)
        for rank, index in enumerate(largest(size, _MOST_NUMBERED)):
            style = {"color": _COLOURS[rank % len(_COLOURS)], "marker": "osD^vP*X"[rank], "linestyle": ""}
            handles += axes.plot(size[index], spread[index], markersize=7, clip_on=False, zorder=3, **style)  # type: ignore[arg-type]
            labels.append(short_label(names[index], 30))
        axes.axline((0, 0), slope=1, color=MUTED, linewidth=0.8, linestyle=":")
        ending = f", {unit}" if unit else ""
        axes.set(xlabel=f"μ*, mean size of an effect{ending}", ylabel=f"σ of the effects{ending}")
        axes.set(xlim=(0, 1.05 * upper.max()), ylim=(0, max(1.15 * spread.max(), 0.2 * size.max())))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5))
            plain_numbers(axis)
        figure.legend(handles, labels, loc="outside lower center", ncols=2)
        _entitle(figure, title)
    return figure


def convergence_plot(title: str, tracked: xr.DataArray) -> Figure:
    """The edges and the mean over the number of draws, each within two Monte Carlo errors."""
    divisor, unit = scaled_unit(unit_of(tracked), float(abs(tracked).max()))
    counts = tracked["draws"].to_numpy()
    with styled_figure(3.0) as figure:
        axes = figure.subplots()
        lines = (("upper", "upper edge", PALETTE[0], "-"), ("mean", "mean", INK, "--"))
        for statistic, label, colour, style in (*lines, ("lower", "lower edge", PALETTE[1], "-")):
            value, error = tracked.sel(statistic=[statistic, f"{statistic}_mc_error"]).to_numpy().T / divisor
            axes.fill_between(counts, value - 2 * error, value + 2 * error, color=colour, alpha=0.18, linewidth=0)
            axes.plot(counts, value, style, color=colour, label=label)
        axes.set(xscale="log", xlabel="draws", ylabel=unit)
        axes.set_xticks(counts[::-1][:: 4 if len(counts) > 8 else 2])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}"))
        plain_numbers(axes.yaxis)
        axes.grid(axis="y")
        figure.legend(loc="outside lower center", ncols=3)
        _entitle(figure, title)
    return figure


def simultaneous_plot(title: str, series: xr.DataArray) -> Figure:
    """The band for each year on its own, inside the band for all years at once."""
    wanted = ["central", "lower", "upper", "simultaneous_lower", "simultaneous_upper"]
    values, years = series.sel(statistic=wanted).transpose("statistic", YEAR).to_numpy(), series[YEAR].to_numpy()
    divisor, unit = scaled_unit(unit_of(series), float(abs(values).max()))
    central, lower, upper, least, most = values / divisor
    with styled_figure() as figure:
        axes = figure.subplots()
        axes.fill_between(years, lower, upper, color=PALETTE[0], alpha=0.25, linewidth=0, label="each year")
        axes.plot(years, least, "--", color=PALETTE[1], linewidth=1.2, label="all years at once")
        axes.plot(years, most, "--", color=PALETTE[1], linewidth=1.2)
        axes.plot(years, central, color=PALETTE[0], linewidth=1.8, label="estimate")
        axes.set(ylabel=unit, xlim=(years[0], years[-1]))
        _year_axis(axes, years)
        plain_numbers(axes.yaxis)
        axes.grid(axis="y")
        figure.legend(loc="outside lower center", ncols=3)
        _entitle(figure, title)
    return figure


def _year_axis(axes: Axes, years: Floats) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=years.dtype.kind != "f"))


def _entitle(figure: Figure, title: str) -> None:
    """Over the whole width, since long names leave the axes narrow."""
    figure.suptitle(short_label(title, _TITLE_LENGTH), x=0.01, ha="left", fontsize=10, fontweight="bold")
