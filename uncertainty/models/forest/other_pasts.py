"""Scenarios that restate a parameter of the past, and so open with stocks of their own."""

from collections.abc import Sequence

from uncertainty.errors import Finding, listing
from uncertainty.models.protocol import Account
from uncertainty.sampling.paired import paired_names
from uncertainty.sampling.parameter import Parameter
from uncertainty.study.schema import Study

_PAST_SOURCES, _PAST_NAMES = ("sampling", "initial_stocks"), ("initial_stock_ratio",)


def other_pasts(projected: Sequence[Parameter], study: Study, account: Account) -> dict[int, dict[str, str]]:
    """By the number of each such scenario, the `paired_names` of those parameters.

    Of the past are the surveys' parameters, those of the opening stocks, and the choices between models, since one
    model cannot go on from another's state. The rest of the `projected` act from the first year on.
    """
    ahead = {
        p.name
        for p in projected
        if p.source not in _PAST_SOURCES and p.name not in _PAST_NAMES and not p.source.endswith("_choice")
    }
    pasts = {}
    for number, scenario in enumerate(study.scenarios):
        if names := {name: own for name, own in paired_names(study, scenario).items() if name not in ahead}:
            pasts[number] = names
            message = (
                f"The scenario {scenario} restates {listing(names)}, on which the opening stocks may depend. Its "
                "difference from the others shows the effect of an assumption, and is no effect of management."
            )
            account.findings.append(Finding("warning", "scenarios", message))
    return pasts
