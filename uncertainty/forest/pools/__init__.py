"""Dead wood, litter and soil, and the climate that drives their decay.

`decay_models`, `yasso` and `yasso05` give the rates of decay. `yearly_step` advances a pool under those rates.
`history` gives the inflow of the spin-up, and `collection` the dead wood that leaves the forest. `fitting` adapts a
pool to a measured stock. `measured` holds the stocks that come from tables.
"""
