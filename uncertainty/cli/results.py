"""What a command shows when its store is finished."""

import sys

from uncertainty.api.report import report
from uncertainty.api.result import Result
from uncertainty.errors import InputError
from uncertainty.reports.content import printable
from uncertainty.reports.document import digest
from uncertainty.reports.terminal import print_digest


def present(result: Result) -> None:
    """Print the main results, and write the page beside the store. A page that cannot be written fails no run."""
    print_digest(digest(result.store))
    print(f"Store:  {printable(result.path)}")
    try:
        print(f"Report: {printable(report(result))}")
    except InputError as error:
        print(f"No page was written. {printable(str(error))}", file=sys.stderr)
