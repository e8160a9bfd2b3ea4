"""The model against numbers recorded from the authors' program."""

import gzip
import json

import numpy as np
import pytest
import torch

import torchnorms as tn
from torchnorms.compiler.pass_kernels import EmittedPasses
from torchnorms.model.ordered import Passes
from torchnorms.model.randomness.draws import DeviceDraws, Draws, Visits
from torchnorms.model.setting import Setting
from torchnorms.model.step import Model

GAMES = {"settlement": tn.Settlement, "pasture": tn.Pasture}
TRACES = [
    "pasture_famine",
    "pasture_running_dry",
    "settlement_dense_norm",
    "settlement_half_altruist",
    "settlement_three_rules",
]


class TraceDraws(Draws):
    def __init__(self, steps):
        super().__init__([0], range(len(steps)), tn.Torus(10, 10))
        self.recorded = steps

    def shaped(self, name, shape):
        return 1 - np.array([[step["attacked"] for step in self.recorded]], np.float32)

    def visits(self, name, links, order="uniform"):
        keys = (
            ("sanction_order", "sanction_targets")
            if name == "sanction"
            else ("graze_order", "graze_cells")
        )
        agents, by_turn = (
            np.array([step[key] for step in self.recorded], np.int32) for key in keys
        )
        by_agent = np.take_along_axis(by_turn, agents.argsort(axis=1)[..., None], axis=1)
        return Visits(agents[None], by_agent.reshape(1, len(agents), -1), links.offsets)


@pytest.mark.parametrize(
    ("passes", "dtype", "tolerance"),
    [(Passes(), torch.float64, 1e-9), (EmittedPasses(), torch.float32, 1e-3)],
    ids=["plain", "compiled"],
)
@pytest.mark.parametrize("name", TRACES)
def test_a_trace_replays(reference, name, passes, dtype, tolerance):
    trace = json.loads(gzip.decompress((reference / "traces" / f"{name}.json.gz").read_bytes()))
    game, cpu = GAMES[trace["game"]](**trace["parameters"]), torch.device("cpu")
    norms = torch.tensor([trace["norm"]], dtype=dtype)
    learning = tn.Learning(altruism=trace["altruism"])
    model = Model(
        Setting(game, tn.Torus(10, 10), learning, tn.Sanctioning()), norms, [0], cpu, passes
    )
    draws = DeviceDraws(TraceDraws(trace["steps"]), cpu)
    values = torch.full((len(game.roles), 1, 100, 1), 10.0, dtype=dtype)
    field = torch.full((1, 100, 1), game.initial_field(), dtype=dtype)
    used = torch.zeros_like(norms[0], dtype=torch.bool)

    def close(actual, expected):
        np.testing.assert_allclose(actual.squeeze(), expected, rtol=0, atol=tolerance)

    for number, step in enumerate(trace["steps"]):
        roles = torch.eye(len(game.roles), dtype=dtype)[:, step["roles"]].view_as(values)
        if trace["epsilon"] == 0:
            close((values * roles).sum(0), values.amax(0).squeeze())
        day = model.day(number, draws, field)
        outcome = model.play(roles, day)
        values, field = model.learn(values, outcome.payoff, day), day.field
        close(outcome.payoff, step["payoff"])
        close(field, step[game.field_name])
        if outcome.used is not None:
            used |= outcome.used.squeeze()
    close(values.squeeze().T, trace["final_values"])
    assert used.tolist() == trace["rule_used"]


@pytest.mark.parametrize("number", range(7))
def test_statistics_agree_with_the_authors(reference, number):
    case = json.loads((reference / "lifetimes.json").read_text())[number]
    config = case["config"]
    game = GAMES[config["game"].pop("name")](**config["game"])
    lives = tn.simulate(
        game,
        [config.get("norm")],
        range(100),
        learning=tn.Learning(**config["learning"]),
        sanctioning=tn.Sanctioning(**config["sanctioning"]),
    )

    def agree(ours, theirs, rounding=0.0):
        ours, theirs = ours.numpy(), np.array(theirs)
        error = np.sqrt(ours.var(ddof=1) / len(ours) + theirs.var(ddof=1) / len(theirs))
        assert abs(ours.mean() - theirs.mean()) <= 4 * error + rounding

    agree(lives.payoff[0], case["payoff"])
    for index, role in enumerate(game.roles):  # their shares are given to four decimals
        agree(lives.role_shares[0, :, index], case["role_shares"][role], rounding=5e-5)
