"""A game is never played by other rules than it has now."""

import contextlib
import functools
import gc
import inspect
import itertools
import math
import random
import sys
import types
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
import torch

import torchnorms as tn
from tests.engines.cases import assert_same
from torchnorms.compiler import cpu, graph, program
from torchnorms.engines.notices import notice

WAGE, WEATHER = 2.0, None
GRID = tn.Torus(3, 3)


def game_that(earns):
    def earn(self, field, day):
        return earns(field, day), field

    return type("Mine", (tn.Game,), {"roles": ("a", "b"), "steps": 8, "earn": earn})()


def played(game, **options):
    return tn.simulate(game, [None], topology=GRID, record=["payoff"], threads=1, **options)


def payoffs(game, engine="fused"):
    lives = played(game)
    assert lives.engine == engine
    return lives.history["payoff"].flatten().tolist()


@pytest.fixture
def said(caplog):
    notice.cache_clear()
    return lambda: [record.getMessage() for record in caplog.records]


def test_a_changed_global_and_an_edited_method_are_seen(monkeypatch):
    game = game_that(lambda field, day: field + WAGE)
    assert payoffs(game) == [2] * 8
    before = cpu.seconds_compiling[0]
    monkeypatch.setitem(globals(), "WAGE", 3.0)
    assert payoffs(game) == [3] * 8
    assert cpu.seconds_compiling[0] == before  # a number is an input of the same kernel
    monkeypatch.setattr(type(game), "earn", lambda self, field, day: (field + WAGE, field + 1))
    assert payoffs(game) == [3, 4, 5, 6, 7, 8, 9, 10]


def test_an_edited_built_in_game_and_learner_are_seen(monkeypatch):
    def played(game, **options):
        return tn.simulate(game, [None], threads=1, **options)

    assert played(tn.Settlement(), learning=tn.Learning(steps=2)).payoff.item() < 6
    monkeypatch.setattr(tn.Settlement, "settle", lambda self, pay, waste, day: (waste + 7, waste))
    monkeypatch.setattr(tn.Learning, "learn", lambda self, values, payoff, day: values + payoff)
    lives = played(tn.Settlement(), learning=tn.Learning(steps=2))
    assert (lives.engine, lives.payoff.item()) == ("fused", 7)
    assert (lives.state.values == 24).all()


def test_a_game_may_branch_on_the_step_and_go_on_from_a_state():
    def earns(field, day):
        return field + math.floor(10 * math.sin(day.step / 9)) if day.step % 3 else field * 0

    game, right = game_that(earns), [0, 1, 2, 0, 4, 5, 0, 7, 7, 0, 8, 9, 0, 9, 9, 0]
    first = played(game)
    second = played(game, start=first.state)
    assert first.engine == second.engine == "fused"
    assert torch.cat([first.history["payoff"], second.history["payoff"]], 2).tolist() == [[right]]


def test_a_job_traces_each_step_once(monkeypatch):
    steps, trace = [], program.trace_step
    monkeypatch.setattr(program, "trace_step", lambda *a: steps.append(a[2]) or trace(*a))
    game = game_that(lambda field, day: day.plays("a") * day.step)
    tn.evolve(game, "evolution.runs=1", "evolution.budget=60", "evaluation.replicates=2")
    assert [step for step in steps if step] == list(range(1, 8))


def late_branch(field, day):
    return field + (2 if day.step > 5 and day.plays("a").sum() >= 0 else 1)


OBSTACLES = {
    "reads a tensor's numbers": lambda f, d: f + (1 if f >= 0 else 2),
    "`sin`, which": lambda f, d: f.sin() + 1,
    "across cells": lambda f, d: f + d.plays("a").mean(-2, keepdim=True),
    "`lerp`": lambda f, d: torch.lerp(f, f + 1, 0.3),
    "`add` with arguments": lambda f, d: f.add(d.plays("a"), alpha=0.3),
    "`addcmul`": lambda f, d: f.addcmul(f + 0.1, f + 0.3),
    "may not be a view": lambda f, d: f[None].contiguous().add_(2)[0],
    "raises RuntimeError when traced": lambda f, d: torch.ones(1, 1, 1).add_(f),
    "number of seeds": lambda f, d: f + len(f),
    "2654435761": lambda f, d: (f + 3).int() * 2654435761 % 1000,
    "torch.uint8": lambda f, d: (f >= 0).to(torch.uint8),
    "positive number": lambda f, d: f.long() // (f + 1).long(),
    "by a mask": lambda f, d: f + f[f >= 0][0],
}


@pytest.mark.parametrize("words", OBSTACLES)
def test_what_cannot_be_traced_runs_on_the_tensor_engine_after_one_line(words, said):
    earns, alone = OBSTACLES[words], tn.Network(nx.empty_graph(1))
    lives = [tn.simulate(game_that(earns), [None], topology=alone) for _ in range(2)]
    assert_same(lives[0], tn.simulate(game_that(earns), [None], topology=alone, engine="plain"))
    (line,) = said()
    assert lives[0].engine == "tensor" and words in line and "\n" not in line
    assert f"test_tracing.py, line {earns.__code__.co_firstlineno})" in line
    with pytest.raises(tn.InputError, match="engine: fused cannot serve"):
        tn.simulate(game_that(earns), [None], topology=alone, engine="fused")


def test_a_branch_on_a_tensor_is_found_however_late_it_comes():
    assert payoffs(game_that(late_branch), "tensor") == [1] * 6 + [2] * 2


@pytest.mark.parametrize("caught", [Exception, BaseException])
def test_a_game_that_catches_errors_is_not_played_by_its_handler(caught, said):
    def earns(field, day):
        with contextlib.suppress(caught):
            return field.cos()
        return field

    assert payoffs(game_that(earns), "tensor") == [1] * 8
    assert "`cos`" in said()[0]


def late_error(field, day):
    return field + 1 / (day.step - 5) ** 2


@pytest.mark.parametrize(
    ("earns", "error"),
    [
        (lambda f, d: -(f > 0) * 2.0, "Negation"),
        (lambda f, d: f.long().div_(2), "can't be cast"),
        (lambda f, d: f.sin().no_such_method(), "no_such_method"),
        (late_error, "division by zero"),
    ],
)
def test_a_games_own_error_comes_with_no_notice(earns, error, said):
    with pytest.raises(Exception, match=error):
        played(game_that(earns))
    assert said() == []


def test_a_table_of_5000_entries_is_one_operation():
    table = torch.arange(5000) * 3
    game = game_that(
        lambda field, day: table[(day.uniform("u") * 9999).long() - 4999 + field.int()]
    )
    assert len(tn.traced_step(game).splitlines()) < 50
    assert_same(played(game, engine="fused"), played(game, engine="plain"))


def test_nodes_are_let_go():
    before = len(graph._NODES)
    for length in range(300, 304):
        tn.traced_step(game_that(lambda f, d, n=length: sum(f * (f + n).neg() for _ in range(n))))
    gc.collect()
    assert len(graph._NODES) < before + 100


OWN = np.random.default_rng(0)
GENERATORS = {
    "Python's global": (random.seed, random.random),
    "NumPy's global": (np.random.seed, np.random.rand),
    "torch's global": (torch.manual_seed, lambda: torch.rand(()).item()),
    "the generator `OWN`": (
        lambda seed: setattr(OWN.bit_generator, "state", np.random.PCG64(seed).state),
        lambda: OWN.random(),
    ),
}


@pytest.mark.parametrize("words", GENERATORS)
def test_a_game_that_draws_from_a_generator_gets_the_draws_that_it_would_untraced(
    words, said, only_thread
):
    seed, draw = GENERATORS[words]

    def earns(field, day):
        return field + (5 if draw() < 0.25 else 1)  # two traces may well agree

    seed(3)
    right = [5 if draw() < 0.25 else 1 for _ in range(8)]
    seed(3)
    assert payoffs(game_that(earns), "tensor") == right
    assert words in said()[0] and "test_tracing.py, line" in said()[0]


def test_another_threads_draws_are_not_put_back_and_cost_no_engine():
    asked, drawn = iter(range(3)), []
    with ThreadPoolExecutor(1) as other:

        def meanwhile():
            if next(asked, None) is not None:
                drawn.append(other.submit(random.random).result())

        random.seed(1)
        with pytest.MonkeyPatch.context() as patch:
            trace = program.trace_step
            patch.setattr(program, "trace_step", lambda *given: meanwhile() or trace(*given))
            assert payoffs(game_that(lambda field, day: field + day.step)) == list(range(8))
        assert played(game_that(lambda f, d: f + (random.random() > 2))).engine == "tensor"
        tn.check_game(game_that(lambda f, d: other.submit(random.random).result() * 0 + f), GRID)
        right = random.Random(1)
        assert drawn == [right.random() for _ in range(3)]
        assert random.random() not in [right.random() for _ in range(10)]


def test_threads_trace_side_by_side():
    def season(k):
        return payoffs(game_that(lambda field, day: field + k * day.step))

    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(season, range(2, 10)))
    finally:
        sys.setswitchinterval(before)
    assert found == [[k * step for step in range(8)] for k in range(2, 10)]


def test_built_in_rules_get_no_look_and_no_comparison(monkeypatch):
    monkeypatch.setattr(program, "Snapshot", None)
    monkeypatch.setattr("torchnorms.engines.comparing.compare", None)
    assert played(tn.Pasture(0.123), learning=tn.Fermi(steps=3)).engine == "fused"


def test_a_counter_in_another_module_is_noticed_however_late_it_matters(monkeypatch):
    weather = types.ModuleType("weather")
    exec("days = 0\ndef today():\n global days\n days += 1\n return days", vars(weather))
    monkeypatch.setitem(globals(), "WEATHER", weather)
    game = game_that(lambda field, day: field + (WEATHER.today() > 90))
    assert played(game, learning=tn.Learning(steps=100)).payoff.item() == pytest.approx(0.1)


def test_a_fresh_generator_in_each_call_is_noticed():
    game = game_that(lambda field, day: field + np.random.default_rng().random())
    assert len(set(payoffs(game, "tensor"))) == 8


def test_state_between_calls_is_noticed_and_left_as_it_was(said):
    calls, counter = 0, itertools.count()

    def earns(field, day):
        nonlocal calls
        calls += 1
        return field + (calls > 6)

    assert payoffs(game_that(earns), "tensor") == [0] * 6 + [1] * 2
    line = inspect.getsourcelines(earns)[1] + 2
    assert f"line {line}) changes `calls`" in said()[0]
    assert played(game_that(lambda f, d: f + (next(counter) > 99))).engine == "tensor"


def test_a_tensor_that_is_kept_between_calls_is_a_real_one():
    kept = {}

    def earns(field, day):
        return kept.setdefault("first", field + 4) + field

    assert payoffs(game_that(earns), "tensor") == [4] * 8


def test_a_cache_of_constants_is_no_state():
    @dataclass(frozen=True)
    class Cached(tn.Game):
        roles, steps = ("a", "b"), 8

        @functools.cached_property
        def soil(self):
            return torch.arange(9.0)[:, None]

        def earn(self, field, day):
            return field + self.soil, field

    assert payoffs(Cached()) == [4] * 8


def test_check_game_says_whether_a_game_compiles(capsys):
    tn.check_game(game_that(lambda field, day: field.exp()), GRID)
    tn.check_game(game_that(lambda field, day: field.cos()), GRID)
    first, second = capsys.readouterr().err.splitlines()
    assert first.startswith("Mine compiles")
    assert second.startswith("Mine does not compile") and "`cos`" in second


def test_a_traced_step_can_be_printed():
    text = tn.traced_step(tn.Pasture(capacity=80))
    assert text.count("for each cell:") == 3 and "sub(‹80›, resource)" in text
    assert text.index("take(") < text.index("transfer(") < text.index("values[worker] ←")
    with pytest.raises(tn.InputError, match="`cos`"):
        tn.traced_step(game_that(lambda field, day: field.cos()))
