from pathlib import Path

import pytest

from torchnorms import InputError
from torchnorms.files.encoding import as_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_text_is_the_same_in_each_encoding(encoding):
    assert as_text("Zoé “€”\r\nÅsa\r".encode(encoding), Path("a")) == "Zoé “€”\nÅsa\n"


def test_an_empty_file_is_read_without_a_word(caplog):
    assert as_text(b"", Path("a")) == caplog.text == ""


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_without_a_mark_is_refused(encoding):
    with pytest.raises(InputError, match="UTF-16 without a byte-order mark; save it as UTF-8"):
        as_text("seed: 1\n".encode(encoding), Path("a"))
