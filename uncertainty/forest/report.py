"""How well the fitted rates follow the observed ones."""

from statistics import NormalDist

import numpy as np

from uncertainty.arrays import Numbers
from uncertainty.reports.charts.colours import MUTED
from uncertainty.reports.charts.plot import Axis, Line, Panel, Plot, Points, Whiskers
from uncertainty.reports.content import Chapter, Chart
from uncertainty.reports.estimates import labels_of
from uncertainty.reports.rounding import level
from uncertainty.store.reader import StoreReader


def calibration_chapter(store: StoreReader) -> Chapter:
    """One figure per quantity, with a panel for each species group that has observations."""
    if "calibration" not in store.groups:
        return Chapter("Calibration fit", [])
    fit, confidence = store.dataset("calibration"), store.attrs["confidence"]
    score, groups, charts = NormalDist().inv_cdf((1 + confidence) / 2), labels_of(fit, "species_group"), []
    for number, quantity in enumerate(labels_of(fit, "quantity")):
        part = fit.isel(quantity=number).transpose("species_group", ...)
        observed, fitted, margin = part["observed"].values, part["fitted"].values, score * part["observed_se"].values
        checked = margin > 0
        caption = (
            f"{quantity.capitalize()} by diameter class. The fit lies within the observed interval in "
            f"{(checked & (abs(observed - fitted) <= margin)).sum()} of the {checked.sum()} classes that have one."
        )
        dbh_cm = np.broadcast_to(part["dbh_cm"].values, observed.shape)
        seen = np.flatnonzero(~np.isnan(observed).all(axis=1))
        if panels := [_panel(groups[i], dbh_cm[i], observed[i], margin[i], fitted[i]) for i in seen]:
            x = Axis("diameter at breast height, cm", steps=4)
            y = Axis(least=min(0.0, np.nanmin(observed)), steps=4)
            title = f"{quantity.capitalize()}, {part['unit'].item()}"
            plot = Plot(title, panels, x, y, height=80 if len(panels) > 2 else 140)
            charts.append(Chart(f"calibration.{quantity}", caption, plot))
    lead = (
        f"Dots are the rates observed on the plots, with {level(confidence)} intervals from their standard errors. "
        "Lines are the smooth rates that the projection uses. A class without trees has no dot."
    )
    return Chapter("Calibration fit", [lead, *charts] if charts else [])


def _panel(group: str, dbh_cm: Numbers, observed: Numbers, margin: Numbers, fitted: Numbers) -> Panel:
    errors = Whiskers(dbh_cm, observed - margin, observed + margin, upright=True, colour=MUTED, width=0.8)
    return Panel([errors, Points(dbh_cm, observed, colour=MUTED, size=3.5), Line(dbh_cm, fitted)], group)
