"""The single-tree model FABio (Böttcher et al. 2018): a plot runs through all its years while it is in the cache."""

import numpy as np

from kernels.chance import event_number, poisson, uniform
from kernels.cohorts import (
    FORM_FACTOR,
    TINY,
    positions,
)
from kernels.crowding import area_above, line_up, mean_age, thin_to_cap
from kernels.lanes import (
    Floats,
    at_least,
    in_any_lane,
    load,
    narrow,
    where,
)
from kernels.options import kernel, step
from kernels.plot_arrays import (
    CAP_FACTOR,
    INGROWTH_RATE,
    KEY,
    LEAST_KEY,
    Cohorts,
    Members,
    Plots,
    Room,
    Settings,
    Sums,
    World,
)
from kernels.slots import PLACES, START, STOP, keep_within, recruit, set_up, take_stock
from kernels.tree_gains import grow_member
from kernels.tree_losses import draw_deaths, fell, remove_dead, rule_for

_DEATH, _HARVEST, _INGROWTH = positions(3)  # the events of a year


@kernel
def grow_plots(
    first: int,
    weights: Floats,
    plots: Plots,
    members: Members,
    cohorts: Cohorts,
    settings: Settings,
    world: World,
    room: Room,
    sums: Sums,
) -> None:
    """Add the plots from `first` on, times their `weights` (plot, lane) in hectares, to the `sums`.

    A year brings growth, deaths, the cap on basal area, the harvest if it is due, and the recruits, in this order.
    """
    (trees, carbon, line, areas), (coefficients, rules, drawn), (flows, felled) = room, world, sums
    traits, phase_limits, bands = settings.traits, settings.phase_limits_cm, settings.band_limits_cm
    places = np.zeros((len(traits), PLACES), np.int64)
    slots, born = np.zeros(len(trees), np.int64), np.zeros(len(trees), np.int64)
    key, area_ha = load(drawn, (KEY, 0)), settings.chance_area_ha
    random = in_any_lane(key > LEAST_KEY)
    for plot in range(first, first + len(weights)):
        weight, site, seeding = load(weights, (plot - first, 0)), plots.site_index[plot], plots.seeding[plot]
        offset, present = plots.first_member[plot], plots.first_member[plot + 1] - plots.first_member[plot]
        cap = at_least(plots.cap[plot] * load(drawn, (CAP_FACTOR, 0)), plots.least_cap[plot])
        bare_years = narrow(-1.0)  # until the trees that follow a clear felling count
        set_up(offset, present, members, cohorts, traits, trees, carbon, places, born)
        for year in range(len(flows)):
            event = event_number(event_number(0, plot), year)
            count, stand = take_stock(present, trees, places, slots, line, areas)
            due, phase, cleared = year % settings.turn_years == plots.first_turn[plot], narrow(0.0), narrow(0.0)
            if due:
                for limit in range(len(phase_limits)):
                    phase = where(area_above(line, count, phase_limits[limit]) > 0.5 * stand[0], phase + 1.0, phase)
                if year >= plots.first_felling[plot]:
                    age = mean_age(trees, slots, count, line, stand[0])
                    cleared = where(age < plots.felling_age[plot], cleared, 1.0)
            for member in range(present):
                span, species = (places[member, START], places[member, STOP]), members.species[offset + member]
                entry = (year, species, weight)
                grow_member(span, entry, trees, carbon, line, count, traits, coefficients, stand, site, flows)
                if random:
                    draw_deaths(span, trees, born, (key, _event(event, _DEATH, species), area_ha))
            area = line_up(trees, slots, 0, count, line)[0]
            if in_any_lane(area > cap):
                thin_to_cap(trees, slots, count, line, area, cap)
            bare_years = where(cleared > 0.0, settings.regrowth_years, at_least(bare_years - 1.0, -1.0))
            seeded = load(drawn, (INGROWTH_RATE, 0)) * at_least(settings.most_stems - stand[1], 0.0)
            seeded = where(bare_years > 0.0, 0.0, seeded)
            for member in range(present):
                span, species = (places[member, START], places[member, STOP]), members.species[offset + member]
                entry, favour = (year, species, weight), members.favour[offset + member]
                remove_dead(span, entry, trees, carbon, flows)
                if due:
                    rule, form = rule_for(rules, plots.regime[plot], species, phase), traits[species, FORM_FACTOR]
                    chance = (key, _event(event, _HARVEST, species), area_ha)
                    fell(span, entry, trees, carbon, born, rule, cleared, chance, form, bands, flows, felled)
                most = members.recruit_cohorts[offset + member]
                if most:
                    held = load(areas, (member, 0)) / at_least(stand[0], TINY)
                    share = favour + seeding * where(stand[0] > 0.0, held, favour / (1.0 - seeding))
                    stems = seeded * share
                    if random:
                        counted = poisson(stems * area_ha, uniform(key, _event(event, _INGROWTH, species)))
                        stems = where(key > LEAST_KEY, counted / area_ha, stems)
                    stems = where(bare_years == 0.0, at_least(stems, plots.planted[plot] * share), stems)
                    recruit(member, entry, stems, trees, carbon, places, born, traits, flows)
                    keep_within(most, member, entry, trees, carbon, places, born, traits)


@step
def _event(of_year: int, kind: int, species: int) -> int:
    return event_number(event_number(of_year, kind), species)
