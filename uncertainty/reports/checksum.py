"""A checksum at the end of a report, which shows whether the file was edited after it was written."""

import hashlib

_PREFIX, _DIGITS = b"sha256:", 16

BLANK_CHECKSUM = (_PREFIX + b"0" * _DIGITS).decode()  # each format puts it after all else


def with_checksum(content: bytes) -> bytes:
    """Replace the last checksum in `content` by the checksum of all other bytes."""
    before, prefix, rest = content.rpartition(_PREFIX)
    checksum = hashlib.sha256(before + rest[_DIGITS:]).hexdigest()[:_DIGITS]
    return before + prefix + checksum.encode() + rest[_DIGITS:]


def is_unchanged(content: bytes) -> bool:
    """Tell whether `content` is a report whose checksum is still right."""
    return _PREFIX in content and with_checksum(content) == content
