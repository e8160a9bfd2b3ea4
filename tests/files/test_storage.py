import errno
import os
import tracemalloc

import pytest

from torchnorms.base.errors import InputError
from torchnorms.files import records, storage
from torchnorms.files.encoding import read_bytes


def test_reading_takes_memory_by_the_size_of_the_file(tmp_path):
    records.write_json(tmp_path / "a.json", {"format": 1})
    tracemalloc.start()
    try:
        assert records.read_json(tmp_path / "a.json") == {"format": 1}
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_a_file_is_read_whole_up_to_its_limit(tmp_path):
    data = bytes(range(251)) * 10_000
    (tmp_path / "a").write_bytes(data)
    assert read_bytes(tmp_path / "a", len(data)) == data
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(tmp_path / "a", len(data) - 1)


def test_a_file_that_another_program_holds_is_tried_again_and_then_named(tmp_path, monkeypatch):
    file, replace, held = tmp_path / "results.csv", os.replace, [2]

    def as_on_windows(draft, path):
        held[0] -= 1
        if held[0] >= 0:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, path)

    monkeypatch.setattr(storage, "RETRY_SECONDS", (0, 0))
    monkeypatch.setattr(os, "replace", as_on_windows)
    storage.write_file(file, "old")
    held[0] = 3
    with pytest.raises(storage.StorageError, match=r"results\.csv: another program has it open"):
        storage.write_file(file, "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
