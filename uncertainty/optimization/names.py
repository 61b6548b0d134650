"""The names of the dimensions and outputs that both the optimization and its report use."""

RATE, LEVEL, PRICE = "interest_rate", "timber_price_level", "carbon_price_per_t_c"  # the dimensions of the grid
OBJECTIVE, REACHED = "objective", "target_reached"  # outputs of every problem; the second only with targets
INFORMATION = "information_value"
