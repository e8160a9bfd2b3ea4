"""Other CPUs, other vector widths, and the emitted draws against their definition."""

import re

import numpy as np
import pytest

import torchnorms as tn
from tests.engines.cases import assert_same, in_both_layouts, random_norms, uneven_network
from torchnorms.compiler import cpu
from torchnorms.compiler.draw_kernels import EmittedDraws
from torchnorms.compiler.emitting.code import Code
from torchnorms.compiler.emitting.sources import StoredDraws
from torchnorms.compiler.emitting.step import Variant, step_code
from torchnorms.compiler.program import Program
from torchnorms.compiler.tracing.step import Setting, trace_step
from torchnorms.engines import fused
from torchnorms.model.randomness.draws import Draws

X86 = "x86_64-unknown-linux-gnu"


class Curved(tn.Settlement):
    def settle(self, payoff, waste, day):
        return super().settle((payoff * 1.1 + 0.3).log().exp(), waste, day)


@pytest.mark.parametrize(
    ("machine", "product"),
    [
        (cpu.Machine(X86, "skylake-avx512", "+avx512f,+fma"), r"vmulps.*zmm"),
        (cpu.Machine(X86, "haswell", "+avx2,+fma"), r"vmulps.*ymm"),
        (cpu.Machine(X86, "x86-64"), r"\smulps"),
        (cpu.Machine("aarch64-unknown-linux-gnu", "generic"), r"fmul.*\.4s"),
    ],
    ids=["AVX-512", "AVX2", "generic x86", "AArch64"],
)
def test_no_cpu_gets_a_fused_multiply_add(machine, product):
    program = Program(Setting(Curved(), tn.Torus(), tn.Learning(), tn.Sanctioning()))
    step = trace_step(program.setting, program.rows, 0).step
    variant = Variant(step, holders=1, degree=0, large=False, watched=False, mortal=False)
    text = machine.assembly(step_code(machine.code, variant, StoredDraws, machine.vector))
    assert re.search(product, text)
    assert not re.search(r"\sv?fn?m(add|sub|la|ls)", text)


@pytest.mark.parametrize("width", [1, 4, 8, 16, 32])
def test_every_vector_width_gives_the_same_bits(width, monkeypatch):
    norms = random_norms(np.random.default_rng(0), 35, 4)
    options = {"learning": tn.Learning(steps=25), "topology": tn.Torus(4, 4)}
    right = tn.simulate(Curved(), norms, [1, 2], **options)
    monkeypatch.setattr(fused, "widths", lambda: (width,))
    assert_same(tn.simulate(Curved(), norms, [1, 2], **options), right)


@pytest.mark.skipif("x86_64" not in cpu.host().triple, reason="it runs x86 code")
def test_code_for_a_generic_cpu_gives_the_same_bits(monkeypatch):
    norms, learning = random_norms(np.random.default_rng(0), 7, 4), tn.Learning(steps=25)
    right = tn.simulate(Curved(), norms, learning=learning)
    monkeypatch.setattr(cpu, "host", lambda: cpu.Machine(X86, "x86-64"))
    monkeypatch.setattr(fused, "step_kernel", fused.step_kernel.__wrapped__)
    monkeypatch.setattr(cpu.Machine, "code", lambda _, *arguments: Code(*arguments))  # by masks
    for lives in in_both_layouts(Curved(), norms, learning=learning):
        assert_same(lives, right)


@pytest.mark.parametrize("topology", [tn.Torus(3, 4), uneven_network()], ids=["Moore", "network"])
def test_the_emitted_draws_are_those_that_are_defined(topology):
    def drawn(kind):
        draws = kind([0, 2**64 - 1], range(2**31 - 4, 2**31 - 1), topology)
        yield from (draws.uniform("a"), draws.order("b"), draws.detours(5, 0.5, 1))
        yield from (draws.priorities(roles) for roles in (2, 4, 5, 16))
        for links in topology.neighbours, topology.neighbourhoods:
            yield draws.visits("c", links).targets
        yield draws.visits("c", topology.neighbours, "rows").targets

    for ours, right in zip(drawn(EmittedDraws), drawn(Draws), strict=True):
        np.testing.assert_array_equal(ours, right, strict=True)
