"""`uncertainty status`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import uncertainty
from uncertainty.cli import options
from uncertainty.errors import RunError, format_list

if TYPE_CHECKING:
    from uncertainty.api.status import Status


def command(
    store: options.Store,
    verify: Annotated[bool, Option("--verify", help="Read every chunk and compare it with its checksum.")] = False,
) -> None:
    """Show how far a store's run has come and how it was made."""
    from uncertainty.cli.sections import print_section

    found = uncertainty.status(store, verify=verify)
    print_section(found.path, _progress(found, verify))
    if found.replacement:
        print_section("Its replacement, from --force", _progress(found.replacement, verify))
    print_section("Provenance", _provenance(found))
    latest = found.replacement or found
    for each in (latest, found):
        if each.faults:
            files = format_list(f"{key} is {what}" for key, what in each.faults.items())
            raise RunError(f"{each.path}: {files}.\nMend it with: {latest.attrs['resume_command']}")


def _progress(found: "Status", verify: bool) -> list[tuple[str, str]]:
    unfinished = f"being written by {found.writer}" if found.writer else "interrupted"
    rows = [("State", "complete" if found.complete else unfinished)]
    rows += [(name, f"{done:,} of {wanted:,} draws") for name, (done, wanted) in found.progress.items()]
    if verify:
        rows.append(("Verified", f"{found.chunks_verified:,} chunks, {len(found.faults):,} at fault"))
    if not (found.complete or found.writer):
        rows.append(("Finish it with", found.attrs["resume_command"]))
    return rows


def _provenance(found: "Status") -> list[tuple[str, str]]:
    attrs = found.attrs
    flags = "".join(f" --{key} {value}" for key, value in attrs["settings"].items())
    rows = [
        ("Title", attrs["title"]),
        ("Data", "synthetic" if attrs["synthetic"] else ""),
        ("Command", attrs["command"] + flags),
        ("Seed", str(attrs["seed"])),
        ("Started", attrs["created"]),
        ("Resumed", ", ".join(run["time"] for run in attrs["resumed"])),
        ("Versions", ", ".join(f"{name} {version}" for name, version in attrs["versions"].items())),
        *((key, f"SHA-256 {checksum}") for key, checksum in attrs["input_checksums"].items()),
    ]
    return [(name, value) for name, value in rows if value]
