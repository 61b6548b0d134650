"""The diameter-class matrix model (Zell 2008), with its calibration on remeasured plots.

`calibration` fits the rates of growth, removal and mortality, and `ingrowth` estimates the recruits. `transitions`
turns both into yearly probabilities in each draw. `growth` holds the model and lists its parameters.
"""
