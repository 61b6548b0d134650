import contextlib
import sqlite3
import zipfile

import pytest

from uncertainty.errors import InputError
from uncertainty.tables.reader import read_table
from uncertainty.tables.source import TableSource

ODD_NAME = 'x"; DROP TABLE plots; --'


@pytest.fixture
def database(tmp_path):
    with contextlib.closing(sqlite3.connect(path := tmp_path / "a #1?.db")) as connection:
        connection.executescript(
            'CREATE TABLE plots (CN, "d ""cm"""); INSERT INTO plots VALUES (145006141010661, 1.5), (\'007\', NULL);'
            'CREATE TABLE "x""; DROP TABLE plots; --" (a); CREATE VIEW seen AS SELECT * FROM plots;'
        )
    return path


def test_a_table_of_a_database_is_read_packed_or_not(database, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(database, "a.db")
    assert len(read_table(TableSource(path=str(database), table=ODD_NAME))) == 0
    for path in (database, tmp_path / "a.zip"):
        table = read_table(TableSource(path=str(path), table="PLOTS"))
        assert list(table.labels("CN")) == ["145006141010661", "007"]
        assert table.numbers('d "cm"', required=False)[0] == 1.5


def test_a_database_names_its_tables_and_its_damage(database):
    with pytest.raises(InputError, match=r'Name one: .* table = "plots"'):
        read_table(TableSource(path=str(database)))
    with pytest.raises(InputError, match='has no table "seen"'):
        read_table(TableSource(path=str(database), table="seen"))
    database.write_bytes(database.read_bytes()[:60])
    with pytest.raises(InputError, match="not a readable SQLite database"):
        read_table(TableSource(path=str(database), table="plots"))


def test_merged_cells_of_an_open_document_are_filled_but_add_no_row(tmp_path):
    def cell(text, rows=1):
        spanned = f'table:number-rows-spanned="{rows}" office:value-type="string"'
        return f"<table:table-cell {spanned}><text:p>{text}</text:p></table:table-cell>"

    covered = "<table:covered-table-cell/>"
    rows = [cell("tree") + cell("status"), cell("a") + cell("dead", 3), cell("b", 2) + covered, covered * 2]
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path := tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="S">{body}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    table = read_table(TableSource(path=str(path)))
    assert (list(table.text("tree")), list(table.text("status"))) == (["a", "b"], ["dead", "dead"])
