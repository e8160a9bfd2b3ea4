"""The PTX that a GPU is given."""

import re
import shutil
import subprocess

import pytest

import torchnorms as tn
from tests.compiler.test_machines import Curved
from tests.model.test_clauses import ROLES, TAX
from torchnorms.compiler import cuda, pass_kernels
from torchnorms.compiler.emitting.step import Variant
from torchnorms.compiler.pass_kernels import write_pass
from torchnorms.compiler.program import Program
from torchnorms.compiler.tracing.step import trace_step
from torchnorms.engines.gpu.engine import write_step
from torchnorms.model.setting import Setting


def step_ptx(game, degree=8, mortal=False, clauses=(), detection=1):
    setting = Setting(game, tn.Torus(), tn.Learning(), tn.Sanctioning(detection=detection))
    program = Program(setting.with_clauses(clauses))
    step = trace_step(program.setting, program.rows, 0).step
    return cuda.ptx(write_step(cuda.GridCode, Variant(step, 1, degree, False, False, mortal)))


KERNELS = {
    "settlement": lambda: step_ptx(tn.Settlement()),
    "pasture": lambda: step_ptx(tn.Pasture(), mortal=True),
    "inexact, on a network": lambda: step_ptx(Curved(), degree=0),
    "transfer": lambda: cuda.ptx(
        write_pass(cuda.GridCode, pass_kernels.write_transfer, 4, 2, ("moved",))
    ),
    "transfer by a clause, monitored": lambda: cuda.ptx(
        write_pass(cuda.GridCode, pass_kernels.write_transfer, 4, 1, ("weight", "sharers", "draw"))
    ),
}


@pytest.fixture(scope="module", params=KERNELS)
def ptx(request):
    return KERNELS[request.param]()


def test_each_operation_rounds_once_and_keeps_denormals(ptx):
    assert ".entry kernel" in ptx and re.search(r"\sadd\.rn\.f32", ptx)
    assert not re.search(r"\s(fma|mad\.r|call)|\.(ftz|approx|full)\b", ptx)
    assert not re.search(r"\s(add|sub|mul)\.f(32|64)", ptx)  # without .rn, they may be fused later


@pytest.mark.skipif(not shutil.which("ptxas"), reason="needs the CUDA toolkit's ptxas")
@pytest.mark.parametrize("card", ["sm_75", "sm_80", "sm_90"])
def test_it_assembles_without_spills(ptx, card, tmp_path):
    assert registers(ptx, card, tmp_path) * 512 <= 2**16  # a processor's own


@pytest.mark.skipif(not shutil.which("ptxas"), reason="needs the CUDA toolkit's ptxas")
def test_a_monitored_tax_takes_more_registers_and_does_not_spill(tmp_path):
    ptx = step_ptx(tn.Settlement(), clauses=tn.Norm(ROLES, {"tax": TAX}).clauses, detection=0.5)
    test_each_operation_rounds_once_and_keeps_denormals(ptx)
    assert registers(ptx, "sm_80", tmp_path) * 256 <= 2**16


def registers(ptx, card, folder):
    (folder / "kernel.ptx").write_text(ptx)
    words = ["ptxas", "--verbose", f"--gpu-name={card}", "kernel.ptx"]
    said = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=True).stderr
    assert " 0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads" in said
    return int(re.search(r"Used (\d+) registers", said)[1])
