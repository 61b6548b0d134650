"""What a command shows when its store is finished."""

from uncertainty.api.result import Result


def present(result: Result) -> None:
    """Print the main results and where they lie."""
    print(result.summary)
    print(f"Store: {result.path}")
