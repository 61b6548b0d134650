"""The study file: one module per section, joined in `schema`."""
