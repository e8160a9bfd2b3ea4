import pytest

from torchnorms.config.networks.from_file import NetworkFile, read_graph


@pytest.fixture
def read(tmp_path):
    def read(content, name="edges.csv", **keys):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(tmp_path / name, NetworkFile(**keys))

    return read
