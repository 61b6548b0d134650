"""Measurements of speed, memory and coverage. Each module of `cases` is one; see docs/performance.md."""
