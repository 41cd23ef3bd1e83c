import pytest


@pytest.fixture
def write(tmp_path):
    """Save a table whose rows are parted by slashes with spaces round them."""

    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return tmp_path / name

    return save
