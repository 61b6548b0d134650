"""`[model]`: the user's own function."""

from collections.abc import Callable
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_serializer, model_validator

from uncertainty.study.section import Section, Unit
from uncertainty.tables.source import FileSource


class OutputSection(Section):
    """`[model.outputs.NAME]`: what one of the returned arrays means."""

    unit: Unit = ""
    description: str = ""
    dimensions: list[str] | None = None  # the names of its axes before the draw
    role: Literal["headline", "detail", "diagnostic"] = "headline"
    better: Literal["higher", "lower"] | None = None  # ranks the scenarios by this output


class FunctionSection(Section):
    """`function` is "file.py:name", or in Python a callable."""

    function: str | Callable[..., Any]
    file: FileSource | None = Field(default=None, exclude=True)
    vectorized: bool = True  # false: it takes one draw at a time
    outputs: dict[str, OutputSection] = {}
    labels: dict[str, list[int] | list[float] | list[str]] = {}  # by dimension
    shared_parameters: list[str] | None = None  # of the study's other models, which the function reads too

    @model_validator(mode="before")
    @classmethod
    def _name_the_file(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, dict) and isinstance(given.get("function"), str):
            path, _, name = given["function"].rpartition(":")
            if not path or not name.isidentifier():
                raise ValueError('function must name a file and a function in it, like "model.py:evaluate".')
            return {**given, "file": path}
        return given

    @field_serializer("function")
    def _as_text(self, function: str | Callable[..., Any]) -> str:
        return function if isinstance(function, str) else getattr(function, "__qualname__", "a callable")
