"""Text that every format of the report shows in the same way."""

SYNTHETIC = "Synthetic data: these results describe no real place."


def printable(text: str) -> str:
    """Escape the control characters in a text, so that none acts on a terminal or breaks a file."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)
