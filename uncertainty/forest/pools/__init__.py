"""Dead wood, litter and soil, and the climate that drives their decay.

`decay_models`, `yasso` and `yasso05` give the rates of decay. `yearly_step` advances a pool under those rates.
`measured` holds the stocks that come from tables.
"""
