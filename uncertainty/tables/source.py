"""How a study names a table: a path, a path with reading options, or a DataFrame in Python."""

import hashlib
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, ValidationInfo, model_validator

from uncertainty.errors import InputError


class FileSource(BaseModel):
    """A file, named relative to the study file. Every one in a study gets a checksum in the store."""

    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True)

    path: str = ""
    _folder: Path = PrivateAttr(default=Path())

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, given: Any) -> Any:
        if isinstance(given, pd.DataFrame):
            return {"frame": given}
        return {"path": str(given)} if isinstance(given, str | Path) else given

    @model_validator(mode="after")
    def _remember_folder(self, info: ValidationInfo) -> "FileSource":
        if info.context:
            self._folder = info.context["folder"]
        return self

    @property
    def file(self) -> Path:
        """Where the file lies."""
        return self._folder / Path(self.path.replace("\\", "/")).expanduser()

    def read_bytes(self) -> bytes:
        """The file's content."""
        try:
            return self.file.read_bytes()
        except OSError as error:
            raise InputError(
                f"{self.file}: cannot be read ({error.strerror}). Paths are relative to the study file."
            ) from None

    def checksum(self) -> str:
        """SHA-256 of the content."""
        return hashlib.sha256(self.read_bytes()).hexdigest()


class TableSource(FileSource):
    """A table and how to read it."""

    frame: pd.DataFrame | None = Field(default=None, exclude=True)

    def checksum(self) -> str:
        """SHA-256 of the file, or of the DataFrame's header and values."""
        if self.frame is None:
            return super().checksum()
        rows = pd.util.hash_pandas_object(self.frame, index=False).to_numpy().tobytes()
        return hashlib.sha256(repr(list(self.frame.columns)).encode() + rows).hexdigest()
