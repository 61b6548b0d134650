"""A chart is described once (`plot`), and drawn as SVG for the page (`svg`) or by Matplotlib (`figure`)."""
