"""The labels of a hindcast's dimensions."""

GROUP = "hindcast"
WHOLE = "all"  # the first label of the dimension `domain`
FORECAST, GIVEN_HARVEST = MODES = ("forecast", "given_harvest")
STOCK, CHANGE, GROWTH, MORTALITY, HARVEST = QUANTITIES = ("stock", "change", "growth", "mortality", "harvest")
UNIT = "t C/ha"
