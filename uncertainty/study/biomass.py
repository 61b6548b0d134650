"""`[biomass]`."""

from typing import Literal

from pydantic import Field

from uncertainty.study.section import Section


class BiomassSection(Section):
    """How a tree's measurements become carbon."""

    functions: Literal["zell-2008", "supplied"] = "zell-2008"
    function_type: Literal[1, 2, 3, 4] | None = None  # of Zell's; by default the best that the columns allow
    carbon_fraction: float | None = Field(default=None, gt=0.3, lt=0.7)
