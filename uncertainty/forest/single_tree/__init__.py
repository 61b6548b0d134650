"""The single-tree growth model FABio (Böttcher et al. 2018), with its calibration."""
