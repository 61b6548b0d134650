"""The public interface as it is now, one entry a line.

An entry is a path of words. One that ends in `required` marks what a user cannot leave out.
"""

import inspect
import typing

import typer
from pydantic import BaseModel

import uncertainty
from uncertainty import cli
from uncertainty.api.check import Checked
from uncertainty.api.fit import Fitted, FittedFunction
from uncertainty.api.status import DrawCount, Status
from uncertainty.engine.forecast import Estimate
from uncertainty.errors import Finding
from uncertainty.examples.catalogue import example_names
from uncertainty.forest.biomass.allometry_fit import AllometryFit
from uncertainty.study.biomass import FUNCTIONS, ROOTS
from uncertainty.study.schema import Study
from uncertainty.tables.source import TableSource

RETURNED = (uncertainty.Result, Checked, Finding, Estimate, Status, DrawCount, Fitted, FittedFunction, AllometryFit)
INTERNAL = {
    FittedFunction: {"part", "trees"},
    AllometryFit: {"predicted", "residuals", "group_levels", "group_errors", "new_group_cv"},
}


def entries():
    lists = {"example": example_names(), "biomass functions": FUNCTIONS, "biomass roots": ROOTS}
    names = (f"{kind} {name}" for kind, known in lists.items() for name in known)
    command = typer.main.get_command(cli.app)
    return {*python(), *flags("command", command), *names, *keys("study", Study), *keys("table", TableSource)}


def broken_promises(released, current):
    """What has gone, and what must newly be given to something that was released."""
    gone = {entry for entry in released - current if not entry.endswith(" required")}
    demanded = {e for e in current - released if e.endswith(" required") and e.rsplit(" ", 2)[0] in released}
    return sorted(gone | demanded)


def python():
    for name in uncertainty.__all__:
        yield from member(f"python {name}", getattr(uncertainty, name))
    for kind in RETURNED:
        for name in {*vars(kind), *inspect.get_annotations(kind)} - INTERNAL.get(kind, set()):
            if not name.startswith("_"):
                yield from member(f"python {kind.__name__} {name}", getattr(kind, name, None))


def member(path, value):
    yield path
    if not inspect.isfunction(value):
        return
    arguments = [argument for argument in inspect.signature(value).parameters.values() if argument.name != "self"]
    for position, argument in enumerate(arguments, start=1):
        if argument.kind is argument.VAR_KEYWORD:
            (options,) = typing.get_args(argument.annotation)
            yield from (f"{path} {name}" for name in options.__annotations__)
            continue
        yield from entry(f"{path} {argument.name}", argument.default is argument.empty)
        if argument.kind is not argument.KEYWORD_ONLY:
            yield f"{path} {argument.name} position={position}"


def flags(path, command):
    yield path
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        names = [f"position={arguments.index(parameter) + 1}"] if parameter in arguments else parameter.opts
        for name in names:
            yield from entry(f"{path} {name}", parameter.required)
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(f"{path} {name}", inner)


def keys(path, section):
    yield path
    section.model_rebuild()
    for name, field in section.model_fields.items():
        if not field.exclude:  # the loader fills those in
            yield from entry(f"{path} {name}", field.is_required())
            yield from values(f"{path} {name}", field.annotation)


def values(path, annotation):
    if annotation is TableSource:
        yield f"{path} (table)"
    elif typing.get_origin(annotation) is typing.Literal:
        yield from (f"{path} ={choice!r}" for choice in typing.get_args(annotation))
    elif typing.get_origin(annotation):
        for inner in typing.get_args(annotation):
            yield from values(path, inner)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield from keys(path, annotation)


def entry(path, required):
    return [path, f"{path} required"] if required else [path]
