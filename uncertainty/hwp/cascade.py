"""Pools in a row: what leaves one is used again in the same or a later one, or else is burnt."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uncertainty.arrays import Floats
from uncertainty.errors import suggestion
from uncertainty.hwp.allocation import ENERGY
from uncertainty.hwp.cases import ProductsCase
from uncertainty.hwp.decay import DecayingPool
from uncertainty.hwp.defaults import error_ratio, odds_scale
from uncertainty.hwp.lifetimes import lifetimes
from uncertainty.sampling.parameter import Parameter, Values


class CascadeOutcome(NamedTuple):
    """One pool's `stock` (year + 1, draw), and what is `discarded` for good (year, draw)."""

    stock: Floats
    discarded: Floats


@dataclass(frozen=True)
class Cascade:
    """The pools of a chain, from the longest-lived down."""

    pools: dict[str, DecayingPool]
    recycled: dict[str, dict[str, float]]  # shares of a pool's outflow, by the pool that they enter

    @classmethod
    def for_case(cls, case: ProductsCase, names: tuple[str, ...], years: range) -> "Cascade":
        """Check `cascade` against the pools."""
        materials = [name for name in names if name != ENERGY]
        for source, targets in case.settings.cascade.items():
            if source not in materials:
                raise case.error(f"cascade.{source}", f"there is no such material. {suggestion(source, materials)}")
            below = materials[materials.index(source) :]
            for target in targets:
                if target not in below:
                    message = f"{source} can be used again only as {' or '.join(below)}; the rest is burnt."
                    raise case.error(f"cascade.{source}.{target}", message)
            if sum(targets.values()) > 1 + 1e-9 or targets.get(source) == 1:
                message = "the shares must sum to 1 at most, and some wood must leave the pool. Lower them."
                raise case.error(f"cascade.{source}", message)
        used = lifetimes(case, {name: name for name in names})
        return cls({name: DecayingPool.for_case(case, used[name], years) for name in names}, case.settings.cascade)

    def parameters(self) -> list[Parameter]:
        """The error of each recycled share."""
        return [error_ratio("cascade_odds_ratio", name, shared_by=f"all discarded {name}") for name in self.recycled]

    def steady_inflow(self, values: Values, fresh: Mapping[str, Floats]) -> dict[str, Floats]:
        """Each pool's whole inflow (draw,) where the inflow of `fresh` wood has never changed."""
        inflow = dict(fresh)
        for name in inflow:
            shares = self._shares(values, name)
            inflow[name] = inflow[name] / (1 - shares.pop(name, 0.0))
            for target, share in shares.items():
                inflow[target] = inflow[target] + share * inflow[name]
        return inflow

    def run(
        self,
        values: Values,
        fresh: Mapping[str, Floats],
        *,
        past: Mapping[str, Floats] | None = None,
        opening: Mapping[str, Floats] | None = None,
        before: tuple["Cascade", Values] | None = None,
    ) -> dict[str, CascadeOutcome]:
        """The fate of the first pools, as many as have an inflow (year, draw) of `fresh` wood.

        The inherited wood keeps the lifetimes of `before`, if that is given.
        """
        inflow, past, opening, fates = dict(fresh), past or {}, opening or {}, {}
        for name in inflow:
            shares = self._shares(values, name)
            inherited, returned = {"past": past.get(name), "opening": opening.get(name)}, shares.get(name)
            if before:
                old = before[0].pools[name].run(before[1], np.zeros_like(inflow[name]), **inherited)
                entering = inflow[name] if returned is None else inflow[name] + returned * old.outflow
                new = self.pools[name].run(values, entering, returned=returned)
                stock, outflow = old.stock + new.stock, old.outflow + new.outflow
            else:
                stock, outflow = self.pools[name].run(values, inflow[name], returned=returned, **inherited)
            for target in shares.keys() & inflow.keys() - {name}:
                inflow[target] = inflow[target] + shares[target] * outflow
            fates[name] = CascadeOutcome(stock, outflow * (1 - sum(shares.values())) if shares else outflow)
        return fates

    def _shares(self, values: Values, name: str) -> dict[str, Floats]:
        if not (stated := self.recycled.get(name)):
            return {}
        scale = odds_scale(sum(stated.values()), values[f"cascade_odds_ratio.{name}"])
        return {target: share * scale for target, share in stated.items()}
