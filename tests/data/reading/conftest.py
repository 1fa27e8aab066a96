import pytest

from dsm_envs.data import read_series


@pytest.fixture
def read_rows(tmp_path):
    """Reads a header, and a row for each entry of the columns."""

    def read(header, *columns, kind="load", separator=",", **options):
        rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
        (tmp_path / "export.csv").write_text("\n".join([header, *rows]), "utf-8")
        return read_series(tmp_path / "export.csv", kind, **options)

    return read
