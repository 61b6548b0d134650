"""A store whose groups are opened once, however many chapters ask for them."""

from dataclasses import dataclass, field, fields

import xarray as xr

from uncertainty.store.reader import StoreReader


@dataclass(frozen=True)
class _Remembering(StoreReader):
    _opened: dict[str, xr.Dataset] = field(default_factory=dict)

    def dataset(self, group: str) -> xr.Dataset:
        if group not in self._opened:
            self._opened[group] = super().dataset(group)
        return self._opened[group]


def remembering(store: StoreReader) -> StoreReader:
    """For the making of one report. Its datasets are shared, so no caller may change one."""
    return _Remembering(**{item.name: getattr(store, item.name) for item in fields(StoreReader)})
