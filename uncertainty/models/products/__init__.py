"""Harvested wood products: from national statistics, and as the end of a forest's harvest."""
