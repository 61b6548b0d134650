"""`uncertainty check`."""

import uncertainty
from uncertainty.cli import options


def command(study: options.Study, draws: options.Draws = None) -> None:
    """Validate a study and its data; say what was read and what a run will need."""
    checked = uncertainty.check(study, draws=draws)
    for name, fact in checked.facts.items():
        print(f"{name}: {fact}")
    for finding in checked.findings:
        print(f"{finding.level} ({finding.topic}): {finding.message}")
    print("Sources that vary:", ", ".join(checked.sources))
