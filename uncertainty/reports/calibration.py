"""How well the fitted rates follow the observed ones."""

import math
from functools import partial
from statistics import NormalDist

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from uncertainty.reports.content import Chapter, Chart
from uncertainty.reports.figure_style import MUTED, PALETTE, set_margins, short_label, styled_figure, tick_width_inches
from uncertainty.reports.rounding import level
from uncertainty.store.reader import StoreReader


def calibration_chapter(store: StoreReader) -> Chapter:
    """One figure per quantity, with a panel for each species group that has observations."""
    if "calibration" not in store.groups:
        return Chapter("Calibration fit", [])
    fit, confidence = store.dataset("calibration").load(), store.attrs["confidence"]
    fit = fit.assign(margin=NormalDist().inv_cdf((1 + confidence) / 2) * fit["observed_se"])
    charts = []
    for quantity in fit["quantity"].to_numpy():
        part = fit.sel(quantity=quantity).dropna("species_group", how="all", subset=["observed"])
        checked = part["margin"] > 0
        inside = checked & (abs(part["observed"] - part["fitted"]) <= part["margin"])
        caption = (
            f"{quantity.capitalize()} by diameter class. The fit lies within the observed interval in "
            f"{int(inside.sum())} of the {int(checked.sum())} classes that have one."
        )
        if part.sizes["species_group"]:
            charts.append(Chart(f"calibration.{quantity}", caption, partial(_panels, quantity, part)))
    lead = (
        f"Dots are the rates observed on the plots, with {level(confidence)} intervals from their standard errors. "
        "Lines are the smooth rates that the projection uses. A class without trees has no dot."
    )
    return Chapter("Calibration fit", [lead, *charts] if charts else [])


def _panels(quantity: str, fit: xr.Dataset) -> Figure:
    count = fit.sizes["species_group"]
    columns = min(count, 2 if count <= 4 else 3)
    rows = math.ceil(count / columns)
    with styled_figure(1.2 + 1.3 * max(rows, 1.5)) as figure:
        grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        for number, axes in enumerate(grid[:count]):
            group = fit.isel(species_group=number)
            dbh_cm, observed, margin = (group[name].to_numpy() for name in ("dbh_cm", "observed", "margin"))
            axes.errorbar(dbh_cm, observed, margin, fmt="o", color=MUTED, markersize=2.5, linewidth=0.8)
            axes.plot(dbh_cm, group["fitted"].to_numpy(), color=PALETTE[0], linewidth=1.8)
            axes.set_title(short_label(group["species_group"].item(), 16), fontsize=9, fontweight="normal")
            axes.tick_params(labelsize=9, labelbottom=number + columns >= count)
        for axes in grid[count:]:
            axes.set_visible(False)
        grid[0].set_ylim(bottom=min(0.0, float(fit["observed"].min())))
        grid[0].xaxis.set_major_locator(MaxNLocator(3))
        grid[0].yaxis.set_major_locator(MaxNLocator(3))
        figure.suptitle(f"{quantity.capitalize()}, {fit['unit'].item()}", x=0.02, ha="left", size=11, weight="bold")
        figure.supxlabel("diameter at breast height, cm", size=10)
        set_margins(figure, left=0.1 + tick_width_inches(grid[0].yaxis), bottom=0.5, top=0.6, right=0.1)
        figure.subplots_adjust(wspace=0.1, hspace=0.3)
    return figure
