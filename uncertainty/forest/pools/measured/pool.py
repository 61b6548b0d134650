"""The stock of a measured pool in each draw."""

from dataclasses import dataclass

from kernels.simd.linear import ordered_matmul
from uncertainty.arrays import Floats
from uncertainty.forest.pools.measured.row_errors import RowErrors
from uncertainty.sampling.parameter import Parameter, Values


@dataclass(frozen=True)
class MeasuredPool:
    """A pool whose stock is the sum of a table's rows, each multiplied by its error factors."""

    table_name: str
    carbon: Floats  # (part, row), in t C or t C/ha
    per_ha: bool
    errors: list[RowErrors]
    shares: Parameter | None = None  # of the rows in the area, where those are estimates too

    @property
    def parameters(self) -> list[Parameter]:
        """All uncertain parameters of the pool."""
        return [*(p for errors in self.errors for p in errors.parameters), *filter(None, [self.shares])]

    def draw(self, values: Values, area_ha: Floats) -> Floats:
        """Return the stock (part, draw) in t C on this area."""
        factors = self.errors[0].draw(values)
        for errors in self.errors[1:]:
            factors *= errors.draw(values)
        if self.shares:
            factors *= values[self.shares.name] / self.shares.distribution.point[:, None]
        return ordered_matmul(self.carbon, factors) * (area_ha if self.per_ha else 1.0)
