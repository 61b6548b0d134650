"""Load a function from the user's file so that it can be sent to workers that do not have the file."""

import functools
import hashlib
import sys
import traceback
import types
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from uncertainty.errors import InputError, suggestion
from uncertainty.tables.source import FileSource


def load_function(file: FileSource, name: str) -> tuple[Callable[..., Any], dict[str, str]]:
    """Run the file, and return its function and the SHA-256 of each module that it imported from its folder.

    None of these modules stays in `sys.modules`, so the function is pickled with all the code and data it uses.
    """
    path, text, before = file.file.absolute(), file.read_bytes(), set(sys.modules)
    sys.path.append(str(path.parent))
    try:
        names = _execute(text, str(path))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{error_place(error, str(path))}: {error!r}. Mend the file, so that Python runs it."
        ) from error
    finally:
        sys.path.remove(str(path.parent))
        sys.path_importer_cache.pop(str(path.parent), None)
        neighbours = _forget_neighbours(set(sys.modules) - before, path.parent)
    if not callable(function := names.get(name)):
        known = [key for key, value in names.items() if callable(value) and not key.startswith("_")]
        raise InputError(f'{path} has no function "{name}". {suggestion(name, known)}')
    try:
        cloudpickle.dumps(function)
    except Exception:  # it holds something that cannot be pickled, such as a lock or a cache
        return (function if neighbours else _FromText(text, str(path), name)), neighbours
    return function, neighbours


def error_place(error: BaseException, path: str) -> str:
    """Name the file and the last of its lines that is in the error's traceback."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    line = lines[-1] if lines else getattr(error, "lineno", None)
    return f"{path}, line {line}" if line else path


@dataclass(frozen=True)
class _FromText:
    """A function that is pickled as the text of its file, which each worker runs once."""

    text: bytes
    path: str
    name: str

    def __call__(self, inputs: Any) -> Any:
        return _execute_once(self)[self.name](inputs)


@functools.lru_cache(maxsize=2)
def _execute_once(function: _FromText) -> dict[str, Any]:
    return _execute(function.text, function.path)


def _execute(text: bytes, path: str) -> dict[str, Any]:
    module = types.ModuleType("own_model_file")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look for the module that defines them
    try:
        exec(compile(text, path, "exec"), vars(module))
    finally:
        sys.modules.pop(module.__name__, None)
    return vars(module)


def _forget_neighbours(imported: set[str], folder: Path) -> dict[str, str]:
    checksums = {}
    for name in sorted(imported):
        file, stem = Path(getattr(sys.modules[name], "__file__", None) or ""), folder.joinpath(*name.split("."))
        if file in (stem.with_suffix(".py"), stem / "__init__.py"):
            checksums[file.relative_to(folder).as_posix()] = hashlib.sha256(file.read_bytes()).hexdigest()
            del sys.modules[name]
    return checksums
