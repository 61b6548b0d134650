"""Check the public docstrings with numpydoc's validation. `make lint` runs this module."""

import inspect
import sys

from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

from tests.docs.public_names import public_objects

IGNORED = {
    "GL01",  # the summary stands on the line of the opening quotes, as everywhere in the project
    "ES01",  # an extended summary is optional
    "SA01",  # and so is "See Also"
}


def faults(name: str, public: object) -> list[str]:
    """Return what is wrong with one docstring."""
    ignored, found = IGNORED, []
    if inspect.isclass(public):  # users construct none of the classes, so fields are documented as attributes
        ignored = IGNORED | {"PR01"}
        fields = [field for field in inspect.get_annotations(public) if not field.startswith("_")]
        documented = [attribute.name for attribute in NumpyDocString(inspect.getdoc(public))["Attributes"]]
        if documented != fields:
            found.append(f"The Attributes section lists {documented}, but the fields are {fields}")
    errors = validate(f"uncertainty.{name}")["errors"]
    return found + [f"{code} {message}" for code, message in errors if code not in ignored]


if __name__ == "__main__":
    lines = [f"uncertainty.{name}: {fault}" for name, each in public_objects().items() for fault in faults(name, each)]
    sys.exit("\n".join(lines) or 0)
