"""A checksum at the end of a report, which tells one that is still as it was written from one that was edited."""

import hashlib

_PREFIX, _DIGITS = b"sha256:", 16

BLANK_CHECKSUM = (_PREFIX + b"0" * _DIGITS).decode()  # each format puts it after all else


def with_checksum(content: bytes) -> bytes:
    """With the checksum of all other bytes in the place of the last seal."""
    before, prefix, rest = content.rpartition(_PREFIX)
    checksum = hashlib.sha256(before + rest[_DIGITS:]).hexdigest()[:_DIGITS]
    return before + prefix + checksum.encode() + rest[_DIGITS:]


def is_unchanged(content: bytes) -> bool:
    """Whether these are the very bytes of a report."""
    return _PREFIX in content and with_checksum(content) == content
