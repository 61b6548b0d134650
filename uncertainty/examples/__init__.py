"""Studies to start from, one folder each."""
