import errno
import os
import socket
import subprocess
import sys

import pytest

from torchnorms.base.errors import InputError
from torchnorms.experiment.folders.folder import Folder

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(autouse=True, params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def without_flock(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)


def test_a_lock_that_a_kill_left_on_this_machine_is_cleared(tmp_path):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        owner = tmp_path / ".lock.owner"
    owner.write_text(f"{ended.pid}\n{socket.gethostname()}\n")
    with Folder(tmp_path, "study").locked():
        assert owner.read_text().split()[0] == str(os.getpid())
    assert not owner.exists()


def test_a_lock_of_another_machine_is_kept_and_named(tmp_path):
    (tmp_path / ".lock.owner").write_text("4321\nnode17\n")
    says = r"process 4321.*delete .*\.lock\.owner"
    with pytest.raises(InputError, match=says), Folder(tmp_path, "study").locked():
        pass
    assert (tmp_path / ".lock.owner").read_text() == "4321\nnode17\n"
