"""How large a table may be. The limits lie well above national use and keep a wrong file from filling the memory."""

from uncertainty.errors import InputError

MOST_ROWS = 50_000_000
MOST_COLUMNS = 20_000
MOST_BYTES = 8_000_000_000  # of a file, and of what it unpacks to
MOST_SHEET_CELLS = 50_000_000  # a sheet is held as a rectangle, empty cells included
MOST_PACKING_RATIO = 200  # tables shrink 3 to 30 times
ANY_RATIO_BYTES = 100_000_000  # up to this unpacked size the ratio does not matter


def refuse_beyond(name: str, count: int, most: int, what: str) -> None:
    """Refuse a table with more than `most` of something."""
    if count > most:
        raise InputError(
            f"{name}: has more than the limit of {most:,} {what}. "
            "Check that it is the right file, and keep only the rows and columns that the study needs."
        )


def most_unpacked_bytes(packed_bytes: int) -> int:
    """Return the largest unpacked size that is allowed for an archive of this size."""
    return min(MOST_BYTES, max(ANY_RATIO_BYTES, MOST_PACKING_RATIO * packed_bytes))
