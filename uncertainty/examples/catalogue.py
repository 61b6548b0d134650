"""Write an example into a folder. An example is a package with `study.toml` and `files()`."""

import importlib
import pkgutil
from importlib import resources
from pathlib import Path

from uncertainty import examples
from uncertainty.errors import InputError, format_list, suggestion


def example_names() -> list[str]:
    """Return the names of the examples that ship with the package."""
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(examples.__path__) if module.ispkg]


def write_example(name: str, folder: Path) -> Path:
    """Write the study and its data, overwriting nothing, and return the study's path."""
    if name not in example_names():
        raise InputError(f'--example: there is no example "{name}". {suggestion(name, example_names())}')
    package = importlib.import_module(f"{examples.__name__}.{name.replace('-', '_')}")
    study = resources.files(package).joinpath("study.toml").read_text(encoding="utf-8")
    write_new_files(folder, {"study.toml": study, **package.files()})
    return folder / "study.toml"


def write_new_files(folder: Path, files: dict[str, str]) -> None:
    """Write all the texts under their names, or none if one of them exists."""
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder} already holds {format_list(taken)}. Name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Name another folder.") from None
