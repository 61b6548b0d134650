"""The best harvest under a carbon price, on the demo's synthetic inventory and with synthetic timber prices."""

from importlib import resources

from uncertainty.examples import demo

_PRICES = "synthetic_timber_prices.csv"


def files(plots: int = 2400) -> dict[str, str]:
    """The data files by name."""
    return demo.files(plots) | {_PRICES: resources.files(__name__).joinpath(_PRICES).read_text(encoding="utf-8")}
