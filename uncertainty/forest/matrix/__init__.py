"""The diameter-class matrix model (Zell 2008), with its calibration on remeasured plots."""
