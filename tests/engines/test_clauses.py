"""Clauses and imperfect monitoring, played."""

import functools
import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import torch

import torchnorms as tn
from tests.engines.cases import assert_same, random_game, random_norms, uneven_network
from tests.model.test_clauses import DIRTY, TAX, WHOLE
from torchnorms.config.resolve import load_config
from torchnorms.model.randomness.draws import Draws
from torchnorms.model.statistics import gini

CASES = json.loads((Path(__file__).parents[1] / "reference" / "clauses.json").read_text())
HISTORIES = ["roles", "agent_earned", "agent_sanctioned", "sanctions", "moved", "seen_as"]
HISTORIES += ["transfers", "transfers_by_clause"]
GAME, SHORT = tn.Settlement(hunting_party=2), tn.Learning(steps=30)
# Its kernels compile quickly, and most tests here need only those of the tensor engine.
simulate = functools.partial(
    tn.simulate, GAME, topology=tn.Torus(4, 4, wrap=False), learning=SHORT, engine="tensor"
)


@dataclass(frozen=True)
class Moody(tn.Game):
    """Six roles, and named numbers of which one can be below 0. Only `earn` changes them."""

    roles = tuple("abcdef")

    def initial_field(self):
        return {"mood": tn.Normal(0, 2), "age": 0}

    def earn(self, field, day):
        mood = day.neighbour_mean(field["mood"]) + 4 * day.uniform("mood") - 2
        return 5 * day.uniform("luck") * (1 - day.plays("a")), {
            "mood": mood,
            "age": field["age"] + 1,
        }


def random_case(seed, count=5):
    """Norms with the same two clauses, each under a monitoring of its own."""
    rng = np.random.default_rng(seed)
    game = [Moody(), random_game(rng, "settlement"), random_game(rng, "pasture")][seed % 3]
    field = "mood" if seed % 3 == 0 else game.field_name
    quantities, roles = [["income", field], [field, "income"]][seed // 3 % 2], game.roles

    def rules(scale):
        matrix = random_norms(rng, 2, len(roles), 0.6)[rng.integers(2)] * scale
        return tn.Norm(roles, matrix).to_dict()

    def norm():
        share = {"per": quantities[0], "split": seed % 4 != 3, "rules": rules(0.125)}
        bounds = {"above": rng.choice([0, 0.5]), "below": rng.choice([3, 40])}
        fine = {"when": quantities[1], **bounds, "split": seed % 4 == 3, "rules": rules(0.5)}
        return rules(0.5) | {"share": share, "fine": fine}

    rules_of = tn.Sanctioning(
        ["uniform", "fixed"][seed % 2], [-0.5, 1, 1, 0.25][seed % 4], non_enforcers=0.2 * (seed % 2)
    )
    chances = rng.uniform([0.5, -0.2], [1, 0.6], (count, 2)).clip(0) if seed % 5 != 4 else []
    return (
        game,
        [norm() for _ in range(count)],
        {
            "seeds": [seed, 2**64 - 1],
            "topology": [uneven_network(), tn.Torus(4, 5), tn.Torus(3, 4, wrap=False)][
                seed // 2 % 3
            ],
            "learning": tn.Learning(steps=6, epsilon=0.3),
            "sanctioning": [replace(rules_of, detection=d, confusion=c) for d, c in chances]
            or rules_of,
        },
    )


def by_hand(norm, topology, rules, enforces, order, targets, role, seen_as, quantities):
    """One step's sanctions, as the rules are written: payoffs, and what each rule moved."""
    offsets, held = topology.neighbours.offsets, quantities["income"].copy()
    around = np.split(targets, offsets[1:-1])
    moved = np.zeros((len(norm.matrices), *norm.matrix.shape))
    for number, (clause, matrix) in enumerate(norm.matrices.items()):
        for agent, target in ((a, t) for a in order if enforces[a] for t in around[a]):
            if (theirs := seen_as[agent, target]) < 0:
                continue
            amount = np.float32(matrix[role[agent], theirs])
            payer, receiving = (agent, theirs) if amount > 0 else (target, role[agent])
            if clause and clause.when:
                amount *= clause.above < quantities[clause.when][payer] < clause.below
            if clause and clause.per:
                amount *= max(0, quantities[clause.per][payer])
            if clause and clause.split:
                amount /= np.float32(max(1, (role[around[payer]] == receiving).sum()))
            cost = amount if amount > 0 else amount * np.float32(rules.punisher_share)
            if held[agent] >= cost and held[target] >= -amount:
                held[agent] -= cost
                held[target] += amount
                moved[number, role[agent], theirs] += abs(amount)
    return held, moved


@pytest.mark.parametrize("seed", [0, 3])
def test_sanctions_follow_the_written_rules(seed):
    game, norms, options = random_case(seed)
    lives = tn.simulate(game, norms, record=[*HISTORIES, "cell_mood"], engine="plain", **options)
    topology, rules = options["topology"], options["sanctioning"]
    for number, norm in enumerate(norms):
        own = rules[number] if isinstance(rules, list) else rules
        draws = Draws([seed], range(6), topology)
        order, targets, _ = draws.visits("sanction", topology.neighbours, own.order)
        for step in range(6):
            day = {name: one[number, 0, step].numpy() for name, one in lives.history.items()}
            held, moved = by_hand(
                *(tn.Norm(game.roles, norm), topology, own, lives.enforcers[0]),
                *(order[0, step], targets[0, step], day["roles"]),
                dict(zip(map(tuple, topology.edges), day["seen_as"], strict=True)),
                {"income": day["agent_earned"], "mood": day["cell_mood"]},
            )
            assert held.tolist() == day["agent_sanctioned"].tolist()
            assert day["moved"] == pytest.approx(moved)
    assert lives.used.any(0).any(0).flatten(1).any(1).all()
    assert torch.equal(lives.used, lives.history["sanctions"].any(2))


@pytest.mark.parametrize(("seed", "count"), [(0, 3), (1, 20), (11, 3)])
def test_engines_agree_and_sanctions_conserve_the_total(seed, count):
    game, norms, options = random_case(seed, count)
    fused = tn.simulate(game, norms, record=HISTORIES, engine="fused", **options)
    assert fused.used[:, :, 1:].any()
    rules = options.pop("sanctioning")
    for engine, number in ("tensor", 0), ("plain", 1):
        own, some = (
            (rules[number], slice(number, number + 1)) if type(rules) is list else (rules, ...)
        )
        given = norms if some is ... else norms[some]
        theirs = tn.simulate(
            game, given, record=HISTORIES, engine=engine, sanctioning=own, **options
        )
        assert_same(theirs, fused, some)
    before, after = (fused.history[f"agent_{name}"] for name in ("earned", "sanctioned"))
    assert after.min() >= 0
    if own.punisher_share == 1:
        assert torch.allclose(before.sum(-1), after.sum(-1), atol=1e-3)


def test_a_tax_agrees_once_its_rules_are_known_to_be_used():
    """The kernel then takes a shorter way, if an agent only rewards."""
    shares = np.linspace(0.05, 1, 32)
    norms = [{"tax": TAX | {"rules": {"hunter": {"cleaner": share}}}} for share in shares]
    fused = simulate(norms, engine="fused")
    assert fused.used[:, 0, 1, 2, 0].all()
    assert_same(fused, simulate(norms))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_reference_case(case):
    config = load_config(case["config"])
    setting = {name: getattr(config, name) for name in ("learning", "topology", "sanctioning")}
    lives = tn.simulate(config.game, config.norm, range(24), **setting)
    found = {
        "payoff": lives.payoff[0].numpy(),
        "gini": gini(lives.agent_payoff[0].double().numpy()),
    }
    for name, ours in found.items():
        error = (ours.var(ddof=1) / len(ours) + case[name]["sd"] ** 2 / case[name]["n"]) ** 0.5
        assert abs(ours.mean() - case[name]["mean"]) < 4 * error, name


def test_neighbours_are_missed_and_mistaken_as_often_as_is_said():
    rules = [tn.Sanctioning(detection=0.6, confusion=0.3), tn.Sanctioning()]
    lives = simulate([None] * 2, sanctioning=rules, topology=tn.Torus(), record=HISTORIES)
    seen_as, true = lives.history["seen_as"], lives.history["roles"][..., tn.Torus().edges[:, 1]]
    assert (seen_as[1] == true[1]).all()
    for role in range(4):
        shares = np.bincount(seen_as[0][true[0] == role] + 1) / (true[0] == role).sum().item()
        assert shares == pytest.approx([0.4, *np.where(np.eye(4)[role], 0.42, 0.06)], abs=0.025)
    edges = tn.Torus().edges
    back = np.lexsort(edges.T)  # each pair, the other way round
    assert (
        abs(np.corrcoef((seen_as[0] < 0).ravel(), (seen_as[0][..., back] < 0).ravel())[0, 1]) < 0.03
    )


@pytest.mark.parametrize("engine", ["fused", "tensor"])
def test_a_rule_for_a_role_that_nobody_plays_is_applied_by_mistake(engine):
    start = tn.State.from_layouts([[2] * 16], GAME.roles)
    options = {"learning": tn.Learning(steps=3, rate=0), "start": start, "engine": engine}
    rules = [tn.Sanctioning(confusion=chance) for chance in (0, 0.5)]
    lives = simulate([{"hunter": {"forager": -1}}] * 2, sanctioning=rules, **options)
    assert lives.used[:, 0, 2, 1].tolist() == [False, True]


def test_a_shock_changes_the_monitoring():
    shocks = [{"step": 20, "sanctioning.detection": 0}]
    for engine in "fused", "tensor":
        lives = simulate(np.full((4, 4), 0.1), shocks=shocks, record=HISTORIES, engine=engine)
        assert lives.history["moved"][0, 0].flatten(1).any(1).tolist() == [True] * 20 + [False] * 10
        assert (lives.history["seen_as"][0, 0, 20:] == -1).all()


def test_norms_of_one_call_have_clauses_of_their_own():
    norms = [WHOLE, {"hunter": {"forager": -2}}, WHOLE | {"dirty": DIRTY | {"above": 0.1}}]
    norms += [dict.fromkeys("abc", TAX)]
    lives = simulate(norms, record="sanctions")
    assert lives.clauses == ("a", "b", "c", "dirty", "tax") and lives.norms.shape == (4, 6, 4, 4)
    for number, layers in enumerate([[0, 4, 5], 0, [0, 4, 5], [0, 1, 2, 3]]):
        alone = simulate([norms[number]], record="sanctions")
        assert torch.equal(alone.agent_payoff[0], lives.agent_payoff[number])
        assert torch.equal(alone.used[0], lives.used[number][:, layers])
        assert alone.history["sanctions"].sum() == lives.history["sanctions"][number].sum()
    assert lives.payoff[0] != lives.payoff[2]
    assert lives.to_pandas("history")["sanctions_tax_hunter_cleaner"].any()


def test_a_lifetime_goes_on_under_other_clauses():
    first = simulate(WHOLE)
    second = simulate(WHOLE, start=first.state)
    whole = simulate(WHOLE, learning=tn.Learning(steps=60))
    assert torch.equal(second.state.life_sum, whole.state.life_sum)
    never = TAX | {"when": "income", "below": 0}
    other = simulate({"levy": never, "tax": never}, start=first.state)
    assert other.used[0, 0].flatten(1).sum(1).tolist() == [0, 0, 2]


def test_rivals_bring_their_clauses():
    plain, options = {"hunter": {"forager": -2.28}}, {"seeds": [0, 1]}
    everyone = tn.Rivals([WHOLE], 1.0)
    among = simulate(plain, rivals=everyone, **options)
    assert torch.equal(among.agent_payoff, simulate(WHOLE, **options).agent_payoff)
    assert among.clauses == ("dirty", "tax") and not among.used.any()
    mixed = {"rivals": tn.Rivals([{"tax": TAX}, None], 0.3, interval=5), **options}
    found = [simulate({"dirty": DIRTY}, engine=one, **mixed) for one in ("fused", "tensor")]
    assert_same(*found)
    with pytest.raises(tn.InputError, match=r"must be alike: dirty .waste above 2.; dirty"):
        simulate({"dirty": DIRTY | {"above": 2}}, rivals=everyone)
    with pytest.raises(tn.InputError, match="up to 4 clauses, not 5"):
        simulate(dict.fromkeys("abc", TAX), rivals=everyone)


def test_a_quantity_must_be_the_games():
    class Salaried(tn.Settlement):
        field_name = "income"

    with pytest.raises(
        tn.InputError, match=r"dirty.when: unknown quantity 'waste'.*income, resource"
    ):
        tn.simulate(tn.Pasture(), {"dirty": DIRTY | {"rules": {"greedy": {"worker": 1}}}})
    with pytest.raises(tn.InputError, match=r"tax.per: may be the payer's income or the game's"):
        tn.simulate(Salaried(), {"tax": TAX})
    with pytest.raises(tn.InputError, match="must have shape"):
        simulate(np.zeros((1, 2, 4, 4)))
