"""Read a study file, and turn what is wrong with it into messages that name line and key."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from uncertainty.errors import InputError, suggestion
from uncertainty.study.schema import Study
from uncertainty.study.section import UnknownKey

StudyLike: TypeAlias = str | PathLike[str] | Mapping[str, Any]

_QUOTED_WINDOWS_PATH = re.compile(r'"((?:[A-Za-z]:|\\)?[^"\'\\\n]*(?:\\[^"\'\\\n]+)+\.\w{2,7}(?::\w+)?)"')


def load_study(given: StudyLike, **run: object) -> Study:
    """Validate a study file, or a mapping with the same keys. `run` overrides keys of `[run]`."""
    if isinstance(given, Mapping):
        name, folder, text, content = "the study", Path.cwd(), "", dict(given)
    else:
        path = Path(given) / "study.toml" if Path(given).is_dir() else Path(given)
        name, folder, text = str(path), path.absolute().parent, _read_text(path)
        try:
            content = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f'{name}: {error}. A study is TOML: lines like [run], draws = 1000 or trees = "trees.csv".'
            ) from None
    overrides = {key: value for key, value in run.items() if value is not None}
    if overrides and isinstance(content.get("run", {}), dict):
        content["run"] = {**content.get("run", {}), **overrides}
    try:
        study = Study.model_validate(content, context={"folder": folder})
    except ValidationError as invalid:
        messages: dict[str, str] = {}
        for detail in invalid.errors():  # a key that takes several types fails once for each; keep the first
            keys = _keys_at_fault(detail, content)
            flagged = keys[:1] == ["run"] and keys[-1] in overrides
            place = f"--{keys[-1]}" if flagged else _place(name, text, keys)
            messages[place] = messages.get(place) or _explain(detail)
        raise InputError("\n".join(f"{place}: {what}" for place, what in messages.items())) from None
    study._name = name
    return study


def _read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). `uncertainty init DIR` writes a study to start from."
        ) from None
    except UnicodeError:
        raise InputError(f"{path}: is not UTF-8 text. Save it with the encoding UTF-8.") from None
    # TOML would read the \t of "data\trees.csv" as a tab; single quotes keep a backslash as it is.
    return _QUOTED_WINDOWS_PATH.sub(r"'\1'", re.sub(r"\r\n?", "\n", text))


def _keys_at_fault(detail: ErrorDetails, content: Any) -> list[str]:
    """The error's location without the names of types that pydantic puts in it."""
    keys = []
    for position, key in enumerate(detail["loc"], start=1):
        if (isinstance(content, dict) and key in content) or (isinstance(content, list) and isinstance(key, int)):
            content = content[key]  # type: ignore[index]
        elif detail["type"] != "missing" or position < len(detail["loc"]):
            continue
        keys.append(str(key + 1 if isinstance(key, int) else key))
    cause = detail.get("ctx", {}).get("error")
    return [*keys, cause.key] if isinstance(cause, UnknownKey) else keys


def _place(name: str, text: str, keys: list[str]) -> str:
    """File, line and key. The line is the last one reached by looking for each key after the one before."""
    position, line = 0, ""
    for key in keys:
        pattern = rf"""^[^#\n]*?(?<![\w-])["']?({re.escape(key)})["']?\s*[=.\]]"""
        if found := re.compile(pattern, re.MULTILINE).search(text, position):
            position = found.start()
            line = f", line {text.count(chr(10), 0, position) + 1}"
    return f"{name}{line}" + (f", {'.'.join(keys)}" if keys else "")


def _explain(detail: ErrorDetails) -> str:
    given = detail["input"]
    match detail["type"]:
        case "value_error":
            return str(detail["ctx"]["error"])
        case "missing":
            return "this key is required. Add it."
        case "extra_forbidden":
            return "unknown key. Remove it."
        case "literal_error":
            choices = re.findall(r"'([^']*)'", detail["ctx"]["expected"])
            return f'"{given}" is not known. {suggestion(str(given), choices)}'
        case "model_type" | "dict_type":
            return f"{given!r} should be a table of keys, under a [heading] or in {{ braces }}."
    return f"{detail['msg'].replace('Input', repr(given), 1)}."
