import pytest

from torchnorms.engines.threads import torch_on_one_thread


@pytest.fixture(autouse=True)
def one_thread():
    """These tests call the model directly, on tensors too small to share out."""
    with torch_on_one_thread():
        yield
