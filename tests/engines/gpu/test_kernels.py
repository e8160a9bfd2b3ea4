"""What can be shown of the Triton kernels without a GPU."""

import os
import re
import subprocess
import sys

import pytest

triton = pytest.importorskip("triton", reason="Triton is not installed")

TYPES = {
    **dict.fromkeys(["held", "norms", "moved", "left", "unmet"], "*fp32"),
    **dict.fromkeys(["role", "order", "targets", "offsets"], "*i32"),
    **dict.fromkeys(["enforces", "used"], "*u8"),
    **dict.fromkeys(["roles", "worlds", "batch", "cells", "edges"], "i32"),
    **dict.fromkeys(["watch", "size"], "constexpr"),
    "kept": "fp32",
}


def test_the_interpreted_kernels_equal_the_torch_loop(root):
    done = subprocess.run(
        [sys.executable, "-m", "tests.engines.gpu.interpreted"],
        cwd=root,
        env=os.environ | {"TRITON_INTERPRET": "1", "CUDA_VISIBLE_DEVICES": ""},
        capture_output=True,
        text=True,
    )
    assert done.stdout == "equal\n", done.stderr


@pytest.mark.parametrize("capability", [80, 90])
@pytest.mark.parametrize(
    ("name", "flags"), [("transfer", {"watch": False}), ("transfer", {"watch": True}), ("take", {})]
)
def test_the_kernels_compile_to_exact_arithmetic_with_a_world_a_thread(
    name, flags, capability, tmp_path, monkeypatch
):
    from triton.backends.compiler import GPUTarget

    from torchnorms.engines.gpu import kernels

    monkeypatch.setenv("TRITON_CACHE_DIR", str(tmp_path))
    kernel = getattr(kernels, name)
    signature = {argument: TYPES[argument] for argument in kernel.arg_names}
    source = triton.compiler.ASTSource(kernel, signature, flags | {"size": kernels.WORLDS})
    built = triton.compile(source, GPUTarget("cuda", capability, 32), dict(kernels.OPTIONS)).asm

    assert built["cubin"] and f".target sm_{capability}" in built["ptx"]
    assert "sub.rn.f32" in built["ptx"]  # with its rounding named, ptxas may not fuse it
    assert not re.search(r"\bfma\.|\.ftz\b", built["ptx"])
    # With a second layout, a thread could read what another has yet to write.
    layouts = re.findall(r"#ttg\.blocked<\{(.*?)\}>", built["ttgir"])
    assert len(layouts) == 1 and "sizePerThread = [1], threadsPerWarp = [32]" in layouts[0]
