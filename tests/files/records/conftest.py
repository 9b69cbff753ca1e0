import pytest

from maintopt.files.records import read_records


@pytest.fixture
def read(tmp_path):
    """Reads a table that is written on one line, with " | " between its rows."""

    def read(text, **options):
        path = tmp_path / "lives.csv"
        path.write_text(text.replace(" | ", "\n") + "\n", encoding="utf-8")
        return read_records(path, **options)

    return read
