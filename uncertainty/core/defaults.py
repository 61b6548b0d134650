"""Default values and default errors, read from the tables in `uncertainty/coefficients`."""

from dataclasses import dataclass
from typing import Any

from uncertainty.coefficients import coefficient_rows
from uncertainty.sampling.distributions import Beta, Distribution, Fixed, Lognormal
from uncertainty.sampling.from_config import Z_95
from uncertainty.sampling.parameter import POSITIVE, SHARE, Parameter


@dataclass(frozen=True)
class DefaultTable:
    """A table with one default in each row.

    The columns are `name`, `value`, `unit` and `source` (the reference). A row that can become an uncertain parameter
    also has an `origin`, and an error as `cv` or as `uncertainty_pct` (half the 95 % interval, in percent).
    """

    name: str  # of the CSV file, without its ending

    def value(self, row: str) -> float:
        """Return the default value of a row, in the row's unit."""
        return float(self._row(row)["value"])

    def cv(self, row: str) -> float:
        """Return the coefficient of variation of a row: its standard deviation divided by its value."""
        cells = self._row(row)
        return float(cells["cv"] if "cv" in cells else cells["uncertainty_pct"] / 100 / Z_95)

    def positive(
        self,
        row: str,
        source: str,
        shared_by: str,
        *,
        of: str = "",
        mean: float | None = None,
        cv: float | None = None,
    ) -> Parameter:
        """Make a lognormal parameter named `row`, or `row.of`. `mean` and `cv` replace the row's value and error."""
        mean = self.value(row) if mean is None else mean
        distribution = lognormal_or_fixed(mean, self.cv(row) if cv is None else cv)
        return self._parameter(row, f"{row}.{of}" if of else row, source, distribution, shared_by, POSITIVE)

    def share(self, row: str, source: str, shared_by: str, *, mean: float | None = None) -> Parameter:
        """Make a beta-distributed share p, with the standard deviation cv · min(p, 1 − p)."""
        mean = self.value(row) if mean is None else mean
        sd = self.cv(row) * min(mean, 1 - mean)
        return self._parameter(row, row, source, Beta(mean, sd) if sd else Fixed(mean), shared_by, SHARE)

    def _parameter(
        self, row: str, name: str, source: str, distribution: Distribution, shared_by: str, domain: tuple[float, float]
    ) -> Parameter:
        cells = self._row(row)
        unit = str(cells["unit"])
        return Parameter(name, source, distribution, unit, shared_by, cells["origin"], cells["source"], domain=domain)

    def _row(self, row: str) -> dict[str, Any]:
        return coefficient_rows(self.name)[row]


def lognormal_or_fixed(mean: float, cv: float) -> Distribution:
    """Return the lognormal distribution with this mean and coefficient of variation; a fixed value if either is 0."""
    return Lognormal(mean, mean * cv) if mean * cv else Fixed(mean)
