"""Harvested wood products (HWP): from national statistics, and as the end of a forest's harvest."""
