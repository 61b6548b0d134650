"""A ranking in plain sentences."""

import numpy as np

from uncertainty.comparison.report.rankings import ScenarioPair, ScenarioRanking
from uncertainty.errors import format_list
from uncertainty.reports.rounding import chance, level

_WORTH_A_WORD = 0.05  # of the draws


def leader(ranking: ScenarioRanking) -> str:
    """Say in a sentence which scenario ranks first most often."""
    best, by = ranking.in_last_year("probability_best"), f"By {ranking.words}{ranking.when}"
    first = int(np.argmax(best))
    equals = [i for i in range(len(best)) if i == first or ranking.pairs[first, i].probability_tie == 1]
    if len(equals) == len(best):
        return f"{by}, the scenarios do not differ in any draw."
    names, share = format_list(str(ranking.scenarios[i]) for i in equals), _of_the_draws(best[first], ranking)
    if len(equals) > 1:
        return f"{by}, the scenarios {names} tie, and rank first in {share}."
    shared = any(ranking.pairs[first, i].probability_tie for i in range(len(best)) if i != first)
    ranks_first = "ranks first, alone or tied," if shared else "ranks first"
    return f"{by}, the scenario {names} {ranks_first} in {share}."


def against_first(ranking: ScenarioRanking, scenario: int) -> str:
    """Say how a scenario differs from the first, how often it is better, and when either overtakes the other."""
    pair, reverse = ranking.pairs[scenario, 0], ranking.pairs[0, scenario]
    if pair.probability_tie == 1:
        return f"By {ranking.words}{ranking.when}, {pair.scenario} ties with {pair.other_scenario} in every draw."
    difference = ranking.difference(scenario).in_words(ranking.store.attrs["confidence"])
    tied = f" and ties in {chance(pair.probability_tie, ranking.store.attrs['draws'])}" if pair.probability_tie else ""
    sentences = [
        f"By {ranking.words}{ranking.when}, {pair.scenario} beats {pair.other_scenario} in "
        f"{_of_the_draws(pair.probability_better, ranking)}{tied}. It differs by {difference}."
    ]
    if pair.probability_from_start >= _WORTH_A_WORD:
        sentences.append(f"It is ahead from the start in {_of_the_draws(pair.probability_from_start, ranking)}.")
    if pair.probability_overtaking >= _WORTH_A_WORD:
        sentences.append(f"It overtakes {_overtaking(pair, ranking)}.")
    if reverse.probability_overtaking >= _WORTH_A_WORD:
        sentences.append(f"It leads for a time and is overtaken {_overtaking(reverse, ranking)}.")
    return " ".join(sentences)


def _overtaking(pair: ScenarioPair, ranking: ScenarioRanking) -> str:
    share = f"in {_of_the_draws(pair.probability_overtaking, ranking)}"
    if not ranking.has_year(pair):
        return share
    confidence = level(ranking.store.attrs["confidence"])
    return (
        f"{share}, in half of these by {pair.overtaking_year_q50:g} "
        f"({confidence} interval {pair.overtaking_year_lower:g} to {pair.overtaking_year_upper:g})"
    )


def _of_the_draws(share: float, ranking: ScenarioRanking) -> str:
    words = chance(share, ranking.store.attrs["draws"]).replace("<", "less than").replace(">", "more than")
    return f"{words} of the draws"
