import math
import subprocess
import sys
import tomllib

import pytest

import torchnorms as tn
from torchnorms.base import cgroups, platforms
from torchnorms.engines import resources

V2 = "30 1 0:26 / {}/v2 rw shared:4 - cgroup2 cgroup2 rw"
V1 = """31 1 0:27 {root} {{0}}/cpu rw - cgroup cgroup rw,cpu,cpuacct
32 1 0:28 {root} {{0}}/memory rw - cgroup cgroup rw,memory"""
OLD = {"cpu/cpu.cfs_period_us": "100000", "cpu/cpu.cfs_quota_us": "-1"}


@pytest.mark.parametrize(
    ("groups", "mounts", "files", "cores", "memory"),
    [
        ("0::/", V2, {"v2/cpu.max": "250000 100000", "v2/memory.max": "900"}, 2.5, 900),
        ("0::/", V2, {"v2/cpu.max": "max 100000", "v2/memory.max": "max"}, math.inf, math.inf),
        (
            "0::/slurm/job_7/step_0",
            V2,
            {
                "v2/slurm/memory.max": "8000",
                "v2/slurm/job_7/memory.max": "500",
                "v2/slurm/job_7/cpu.max": "50000 100000",
                "v2/slurm/job_7/step_0/memory.max": "max",
                "v2/slurm/job_8/memory.max": "1",
            },
            0.5,
            500,
        ),
        (
            "4:memory:/slurm/job_7\n2:cpu,cpuacct:/",
            V1.format(root="/"),
            OLD | {"memory/slurm/job_7/memory.limit_in_bytes": "700"},
            math.inf,
            700,
        ),
        (
            "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc",
            V1.format(root="/docker/abc"),
            OLD | {"cpu/cpu.cfs_quota_us": "200000", "memory/memory.limit_in_bytes": "600"},
            2,
            600,
        ),
        ("nonsense", "", {}, math.inf, math.inf),
    ],
)
def test_the_tightest_limit_above_the_process_binds(groups, mounts, files, cores, memory, tmp_path):
    for name, text in (files | {"cgroup": groups, "mountinfo": mounts.format(tmp_path)}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert (cgroups.cpu_quota(tmp_path), cgroups.memory_limit(tmp_path)) == (cores, memory)


@pytest.mark.parametrize(("quota", "threads"), [(0.5, 1), (2.5, 3), (100, 8), (math.inf, 8)])
def test_threads_and_memory_follow_the_limits(quota, threads, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cgroups, "cpu_quota", lambda: quota)
    monkeypatch.setattr(cgroups, "memory_limit", lambda: 1000)
    assert (resources.usable_threads(), resources.total_memory()) == (threads, 1000)


@pytest.mark.parametrize(
    ("machine", "says"),
    [
        ("3.11.0,Linux,x86_64,2.28", ""),
        ("3.14.2,Linux,aarch64,2.41", ""),
        ("3.12.1,Darwin,arm64,14.0", ""),
        ("3.13.1,Darwin,arm64,26.1", ""),
        ("3.12.1,Windows,AMD64,", ""),
        ("3.9.6,Darwin,arm64,15.1", "Python 3.11 to 3.14, and this is 3.9.6"),
        ("3.15.0a1,Linux,x86_64,2.39", "this is 3.15.0a1"),
        ("3.12.1,Darwin,x86_64,15.1", "Darwin on x86_64"),
        ("3.12.1,Darwin,arm64,13.6", "macOS 13.6"),
        ("3.12.1,Linux,x86_64,2.17", "glibc 2.17"),
        ("3.12.1,Linux,x86_64,", "glibc not found"),
        ("3.12.1,Windows,ARM64,", "Windows on ARM64"),
        ("3.12.1,FreeBSD,amd64,", "FreeBSD"),
    ],
)
def test_a_platform_without_wheels_is_named(machine, says):
    problem = platforms.problem(*machine.split(","))
    assert says in problem and bool(problem) == bool(says)


def test_make_the_package_and_the_readme_name_the_same_pythons(root):
    oldest, newest = platforms.OLDEST_PYTHON, platforms.NEWEST_PYTHON
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["requires-python"] == f">={oldest},<3.{int(newest[2:]) + 1}"
    assert f"Python {oldest} to {newest}" in (root / "README.md").read_text("utf-8")
    assert subprocess.run([sys.executable, "-S", platforms.__file__]).returncode == 0


def test_the_cap_on_numbers_is_named():
    with pytest.raises(tn.InputError, match=r"not 1e\+31; no number may be over 1e\+30"):
        tn.Settlement(hunt=1e31)
    with pytest.raises(tn.InputError, match=r"from 0 to 1, not 1e\+31$"):
        tn.Settlement(attack_probability=1e31)
