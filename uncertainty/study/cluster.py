"""`[cluster]` and `[store]`: where a study is computed and what is kept. Neither changes a number."""

from pydantic import Field

from uncertainty.study.section import Section


class ClusterSection(Section):
    """Where the blocks are computed."""

    threads: int | None = Field(default=None, ge=1)


class StoreSection(Section):
    """How the draws are stored."""

    block_size: int | None = Field(default=None, ge=1)
