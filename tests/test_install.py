import json
import os
import shutil
import subprocess
import sys

import pytest


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/null as a home")
def test_a_wheel_trains_outside_the_checkout_with_no_place_for_a_cache(root, tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for name in "torchnorms", "configs":
        shutil.copytree(root / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md":
        shutil.copy(root / name, source)
    flags = "--quiet --no-deps --no-index --no-build-isolation --no-compile --target"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *flags.split(), site, source], check=True
    )

    def files(folder):
        return {path.relative_to(folder) for path in folder.rglob("*.*") if path.is_file()}

    configs = {"configs" / path for path in files(source / "configs")}
    assert files(site / "torchnorms") == files(source / "torchnorms") | configs

    # Permissions don't bind root, so a file stands where each cache folder would go.
    for folder in {path.parent for path in (site / "torchnorms").rglob("*.py")}:
        (folder / "__pycache__").touch()
    work.mkdir()
    caches = ("XDG_", "MPLCONFIG")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(caches)}
    sizes = "evolution.runs=1 evolution.budget=30 evaluation.replicates=2 learning.steps=20"
    ran = subprocess.run(
        [site / "bin/torchnorms", "train", "settlement", *sizes.split(), "output=out"],
        cwd=work,
        env=environment | {"HOME": os.devnull, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr
    assert json.loads((work / "out/result.json").read_text())["engine"] == "fused"
