"""Let the models run on NumPy alone."""

import importlib
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from benchmarks.twins import batched_single_tree, forest, products
from kernels.biomass import TreeGroupArrays
from kernels.matrix.projection import FluxCoefficients, Transitions
from kernels.simd.lanes import Floats, Integers
from kernels.simd.options import Kernel


def replace_kernels() -> None:
    """Replace the kernels by their twins for the rest of this process. A kernel without a twin then raises."""
    twins: dict[tuple[str, str], Callable[..., Any]] = {
        ("pools.allocation", "allocate"): products.allocate,
        ("biomass", "relative_totals"): _relative_totals,
        ("simd.linear", "ordered_matmul"): np.matmul,
        ("matrix.projection", "project_classes"): _project_classes,
        ("pools.linear_pools", "step_pools"): _step_pools,
        ("pools.product_pool", "first_order"): products.first_order,
        ("stats.selection", "select"): _select,
        ("single_tree.projection", "grow_plots"): batched_single_tree.grow_plots,
    }
    for (source, name), twin in twins.items():
        original = getattr(importlib.import_module(f"kernels.{source}"), name)
        for title, module in list(sys.modules.items()):
            if title.startswith(("kernels.", "uncertainty.")) and vars(module).get(name) is original:
                setattr(module, name, twin)
    Kernel.__call__ = _refuse  # type: ignore[method-assign]


def _refuse(self: Kernel[..., Any], *args: Any, **kwargs: Any) -> NoReturn:
    raise NotImplementedError(f"the kernel {self.function.__name__} has no twin")


def _relative_totals(tree_groups: TreeGroupArrays, deviations: Floats, ratio: Floats) -> None:
    ratio += forest.relative_totals(tree_groups, deviations, len(ratio)) - 1


def _project_classes(
    stems: Floats,
    rates: Transitions,
    basal_area: Floats,
    fluxes: FluxCoefficients,
    factors: Floats,
    flows: Floats,
    scenario: int,
) -> None:
    forest.fill_flows(stems, rates, basal_area, fluxes, factors, flows[:, scenario])


def _step_pools(rates: Floats, entry: Floats, inflow: Floats, state: Floats, stock: Floats, emitted: Floats) -> None:
    own = forest.step_pools(rates, entry, inflow, state, final_state=state)
    stock += own[0]
    emitted += own[1]


def _select(draws: Floats, ranks: Integers) -> Floats:
    """A sort is about three times as fast as `np.quantile`."""
    return np.sort(draws)[:, ranks]
