from pathlib import Path

import pytest

from buildings.data import SeriesFile, read_series

SHARED = Path(__file__).resolve().parents[4] / "shared" / "data"


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip(f"real data files are not in {SHARED}")
    return SHARED


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return write_file


@pytest.fixture
def read(write):
    """Read text or bytes as a series. Other keywords are the keys of a `SeriesFile`."""

    def read_content(content, quantity=None, clock=None, year=None, **keys):
        spec = SeriesFile(file=write(content), **keys)
        return read_series(spec, quantity, default_timezone=clock, year=year)

    return read_content
