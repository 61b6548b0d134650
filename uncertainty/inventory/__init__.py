"""Tree lists, design-based estimators and calibration."""
