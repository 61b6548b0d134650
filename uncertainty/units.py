"""Conversions that are definitions, not measurements."""

CO2_PER_CARBON = 44 / 12
KG_PER_TONNE = 1000.0
