"""A study becomes blocks, a store and summaries."""
