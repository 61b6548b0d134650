"""`[run]`: how many draws, and which."""

from pydantic import Field

from uncertainty.study.section import Section

MOST_DRAWS = 10_000_000


class RunSection(Section):
    """Settings that every kind of study has."""

    title: str = ""
    synthetic: bool = False  # the data are made up, and every result says so
    draws: int = Field(default=10_000, ge=1, le=MOST_DRAWS, strict=True)
    seed: int = Field(default=1, ge=0, strict=True)
    sources: list[str] | None = None
    confidence: float = Field(default=0.95, ge=0.5, lt=1)
