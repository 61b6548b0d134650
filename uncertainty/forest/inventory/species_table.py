"""The user's look-up table of species codes."""

from uncertainty.errors import InputError, suggestion
from uncertainty.forest.inventory.audit import Audit
from uncertainty.forest.inventory.guesses import guess_species_table
from uncertainty.forest.inventory.identifiers import plain_code, read_codes
from uncertainty.forest.inventory.species_columns import joined_names
from uncertainty.study.inventory import InventorySection


def read_species_table(section: InventorySection, audit: Audit) -> dict[str, str]:
    """Return the name for each code of `inventory.species_table`. Codes have the form of `plain_code`."""
    if section.species_table is None:
        return {}
    table, named = audit.read(section.species_table, None), section.species_table_columns
    guessed_code, guessed_name = guess_species_table(table, section.tree_columns.species[0])
    code, name = named.code or guessed_code, named.name or guessed_name
    if not code or not name:
        raise InputError(
            f"{table.name}: say which columns hold the code and the name, like inventory.species_table_columns = "
            f'{{ code = "code", name = ["genus", "epithet"] }}. {suggestion("", table.headers)}'
        )
    table.require(code, *name)
    audit.note("species", f"{table.name}: the codes in {code} stand for the names in {' and '.join(name)}.")
    pairs = list(zip(read_codes(table, code, required=False), joined_names(table, name), strict=True))
    names: dict[str, str] = {}
    for row, (own, text) in enumerate(pairs):
        if own and text and plain_code(names.setdefault(own, text)) != plain_code(text):
            table.fail(row, code, f"{{value}} already stands for {names[own]}. Keep one name for each code.")
    return names
