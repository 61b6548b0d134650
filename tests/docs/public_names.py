"""The public functions and classes of `uncertainty`, with the methods and properties of the classes."""

import inspect

import uncertainty


def public_objects() -> dict[str, object]:
    """Return each object by its name below `uncertainty`, such as "run" or "Result.table"."""
    objects = {name: getattr(uncertainty, name) for name in uncertainty.__all__ if name != "__version__"}
    members = {
        f"{name}.{attribute}": member
        for name, public in objects.items()
        if inspect.isclass(public)
        for attribute, member in vars(public).items()
        if not attribute.startswith("_") and (inspect.isroutine(member) or isinstance(member, property))
    }
    return objects | members
