"""The single-tree model FABio (Böttcher et al. 2018): a plot runs through its years while it is in the cache."""

from kernels.simd.lanes import Floats, Integers, add_to, at_least, in_any_lane, load, narrow, store, where, widen
from kernels.simd.options import kernel_in_place, step
from kernels.simd.random import event_number, poisson, uniform
from kernels.single_tree.cohorts import FORM_FACTOR, TINY, positions
from kernels.single_tree.competition import area_above, line_up, mean_age, thin_to_cap
from kernels.single_tree.disturbances import apply_disturbance
from kernels.single_tree.growth import grow_species
from kernels.single_tree.harvest import fell, harvestable_volume, rule_for
from kernels.single_tree.mortality import draw_deaths, remove_dead
from kernels.single_tree.plot_arrays import (
    BARE_YEARS,
    CAP_FACTOR,
    CLEARED,
    INGROWTH_RATE,
    KEY,
    LEAST_KEY,
    PHASE,
    Cohorts,
    DrawParameters,
    KernelSettings,
    PlotArrays,
    PlotSpecies,
    PlotSums,
    Workspace,
)
from kernels.single_tree.scenario_arrays import (
    CLEARED_M3,
    INCREMENT_M3,
    KILLED_M3,
    ON_AGE,
    DisturbanceInputs,
    HarvestRules,
    ScenarioSums,
)
from kernels.single_tree.slots import START, STOP, keep_within, recruit, set_up, take_stock

FROM_THE_START = -1
_DEATH, _HARVEST, _INGROWTH = positions(3)  # the events of a year


@kernel_in_place
def grow_plots(
    chosen: Integers,
    weights: Floats,
    since: int,
    forest: tuple[PlotArrays, PlotSpecies, Cohorts, KernelSettings],
    future: tuple[DrawParameters, HarvestRules, DisturbanceInputs],
    room: Workspace,
    books: tuple[PlotSums, ScenarioSums],
) -> None:
    """Add the `chosen` plots, times their `weights` (plot, lane) in hectares, to the `books`.

    A year brings growth, disturbances, deaths, the cap on basal area, the recruits, and the harvest if it is due.
    If `HarvestRules.waits`, each plot stops before its next harvest in its own seat of the `room`. A later call with
    that year as `since` takes it on from there.
    """
    (plots, members, cohorts, settings), ((coefficients, rules, drawn), orders, threats) = forest, future
    (flows, felled), (killed, scorched, by_rule, offered) = books
    traits, phase_limits, bands = settings.traits, settings.phase_limits_cm, settings.band_limits_cm
    slots, line, areas, waiting, factors = room.slots, room.line, room.areas, room.waiting, orders.factors
    key, area_ha, turn = load(drawn, (KEY, 0)), settings.chance_area_ha, settings.turn_years
    random = in_any_lane(key > LEAST_KEY)
    for number in range(len(chosen)):
        plot, weight, seat = chosen[number], load(weights, (number, 0)), number if orders.waits else 0
        low, high, places = room.first_slot[seat], room.first_slot[seat + 1], room.places[seat]
        trees, carbon, born = room.trees[low:high], room.carbon[low:high], room.born[low:high]
        site, seeding, zone, regime = plots.site_index[plot], plots.seeding[plot], orders.zone[plot], plots.regime[plot]
        offset, present = plots.first_member[plot], plots.first_member[plot + 1] - plots.first_member[plot]
        cap = at_least(plots.cap[plot] * load(drawn, (CAP_FACTOR, 0)), plots.least_cap[plot])
        if since == FROM_THE_START:
            set_up(offset, present, members, cohorts, traits, trees, carbon, places, born)
            store(waiting, (seat, BARE_YEARS, 0), -1.0)
        for year in range(max(since, 0), len(flows)):
            event, due = event_number(event_number(0, plot), year), year % turn == plots.first_turn[plot]
            if year > since:
                count, stand = take_stock(present, trees, places, slots, line, areas)
                cleared = narrow(0.0)
                if due:
                    phase, haste = narrow(0.0), narrow(0.0)
                    for limit in range(len(phase_limits)):
                        phase = where(area_above(line, count, phase_limits[limit]) > 0.5 * stand[0], phase + 1.0, phase)
                    if year >= plots.first_felling[plot]:
                        for member in range(present):
                            rule = orders.rule[year, zone, members.species[offset + member]]
                            haste += load(areas, (member, 0)) * load(factors, (year, rule, ON_AGE, 0))
                        age = mean_age(trees, slots, count, line, stand[0]) * (haste / at_least(stand[0], TINY))
                        cleared = where(age < plots.felling_age[plot], cleared, 1.0)
                    store(waiting, (seat, PHASE, 0), phase)
                    store(waiting, (seat, CLEARED, 0), cleared)
                for member in range(present):
                    span, species = (places[member, START], places[member, STOP]), members.species[offset + member]
                    entry, rule = (year, species, weight), orders.rule[year, zone, species]
                    around, form = (stand, site, orders.ln_growth[year]), traits[species, FORM_FACTOR]
                    grown = grow_species(span, entry, trees, carbon, line, count, traits, coefficients, around, flows)
                    if orders.waits:
                        add_to(by_rule, (year, rule, INCREMENT_M3, 0), weight * widen(grown))
                    if len(killed):
                        # The first harvest stands for a whole turn, so it also holds the salvage of the years before.
                        years = 1.0 if year else float(turn - plots.first_turn[plot])
                        into = (flows, killed[year, zone, species], scorched)
                        lost = apply_disturbance(span, entry, trees, carbon, threats, years, form, bands, into)
                        if orders.waits:
                            add_to(by_rule, (year, rule, KILLED_M3, 0), weight * widen(lost))
                    if random:
                        draw_deaths(span, trees, born, (key, _event(event, _DEATH, species), area_ha))
                area = line_up(trees, slots, 0, count, line)[0]
                if in_any_lane(area > cap):
                    thin_to_cap(trees, slots, count, line, area, cap)
                bare_years = at_least(load(waiting, (seat, BARE_YEARS, 0)) - 1.0, -1.0)
                bare_years = where(cleared > 0.0, settings.regrowth_years, bare_years)
                store(waiting, (seat, BARE_YEARS, 0), bare_years)
                seeded = load(drawn, (INGROWTH_RATE, 0)) * at_least(settings.most_stems - stand[1], 0.0)
                seeded = where(bare_years > 0.0, 0.0, seeded)
                for member in range(present):
                    span, species = (places[member, START], places[member, STOP]), members.species[offset + member]
                    entry, favour = (year, species, weight), members.favour[offset + member]
                    remove_dead(span, entry, trees, carbon, flows)
                    most = members.recruit_cohorts[offset + member]
                    if most:
                        held = load(areas, (member, 0)) / at_least(stand[0], TINY)
                        share = favour + seeding * where(stand[0] > 0.0, held, favour / (1.0 - seeding))
                        stems = seeded * share
                        if random:
                            counted = poisson(stems * area_ha, uniform(key, _event(event, _INGROWTH, species)))
                            stems = where(key > LEAST_KEY, counted / area_ha, stems)
                        stems = where(bare_years == 0.0, at_least(stems, plots.planted[plot] * share), stems)
                        grown = recruit(member, entry, stems, trees, carbon, places, born, traits, flows)
                        if orders.waits:
                            rule = orders.rule[year, zone, species]
                            add_to(by_rule, (year, rule, INCREMENT_M3, 0), weight * widen(grown))
                        keep_within(most, member, entry, trees, carbon, places, born, traits)
            if due:
                phase, cleared = load(waiting, (seat, PHASE, 0)), load(waiting, (seat, CLEARED, 0))
                stops = orders.waits and year > since
                for member in range(present):
                    span, species = (places[member, START], places[member, STOP]), members.species[offset + member]
                    entry, rule = (year, species, weight), orders.rule[year, zone, species]
                    cut, form = (rule_for(rules, regime, species, phase), cleared), traits[species, FORM_FACTOR]
                    if stops:
                        whole = harvestable_volume(
                            span, entry, trees, cut, phase, form, offered[year % turn, zone, regime]
                        )
                        add_to(by_rule, (year, rule, CLEARED_M3, 0), weight * widen(whole))
                    else:
                        chance, wood = (key, _event(event, _HARVEST, species), area_ha), (flows, felled[year, species])
                        fell(span, entry, trees, carbon, born, cut, factors[year, rule], chance, form, bands, wood)
                if stops:
                    break


@step
def _event(of_year: int, kind: int, species: int) -> int:
    return event_number(event_number(of_year, kind), species)
