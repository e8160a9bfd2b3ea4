import networkx as nx
import numpy as np
import pytest

import torchnorms as tn

pytest.importorskip("pettingzoo")
from pettingzoo.test import parallel_api_test, parallel_seed_test

from torchnorms.pettingzoo import GameEnv

STAR_AND_HERMIT = tn.Network(nx.disjoint_union(nx.star_graph(11), nx.empty_graph(1)))
WORLDS = {
    "no norm": (tn.Settlement(), None, {"topology": tn.Torus(4, 5)}),
    "settlement": (
        tn.Settlement(),
        {"hunter": {"forager": -1.0}, "forager": {"cleaner": 0.5}},
        {"sanctioning": tn.Sanctioning(punisher_share=0.5, non_enforcers=0.3)},
    ),
    "pasture on a graph": (tn.Pasture(), {"greedy": {"worker": 2}}, {"topology": STAR_AND_HERMIT}),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("world", WORLDS)
def test_pettingzoos_own_tests_pass(world):
    game, norm, options = WORLDS[world]
    parallel_api_test(GameEnv(game, norm, steps=8, **options), num_cycles=20)
    parallel_seed_test(lambda: GameEnv(game, norm, steps=8, **options), num_cycles=20)


@pytest.mark.parametrize("world", WORLDS)
def test_the_same_roles_and_seed_give_the_payoffs_of_simulate(world):
    game, norm, options = WORLDS[world]
    record = ["roles", "agent_payoff", "agent_earned", "cell_field"]
    learning = tn.Learning(steps=40)
    lives = tn.simulate(game, [norm], [7], learning=learning, record=record, **options)
    env = GameEnv(game, norm, steps=40, **options)
    _, infos = env.reset(seed=7)
    assert [info["enforcer"] for info in infos.values()] == lives.enforcers[0].tolist()
    for roles, payoff, earned, field in zip(*(lives.history[n][0, 0] for n in record), strict=True):
        seen, rewards, _, truncated, infos = env.step(dict(zip(env.agents, roles, strict=True)))
        assert list(rewards.values()) == payoff.tolist()
        assert [info["earned"] for info in infos.values()] == earned.tolist()
        assert [one[-1] for one in seen.values()] == field.tolist()
        assert all(env.observation_space(agent).contains(seen[agent]) for agent in seen)
    assert all(truncated.values())
    assert not env.agents
    assert env.state_space.contains(env.state())


def test_an_agent_sees_its_neighbours_roles_its_own_and_its_cell():
    env = GameEnv(tn.Settlement(waste_max=5), topology=tn.Network(nx.path_graph(4)))
    seen, _ = env.reset(seed=0)
    assert not seen["agent_1"].any()
    seen, *_ = env.step({"agent_0": 0, "agent_1": 2, "agent_2": 1, "agent_3": 2})
    assert seen["agent_1"].tolist() == [1, 1, 0, 0, 0, 0, 1, 0, 0]
    assert seen["agent_2"].tolist() == [0, 0, 2, 0, 0, 1, 0, 0, 0.5]


def test_episodes_without_a_seed_differ_and_follow_from_the_last_seed():
    def episodes():
        env = GameEnv(tn.Settlement())
        for seed in 3, None, None:
            env.reset(seed)
            yield tuple(env.step(dict.fromkeys(env.agents, 1))[1].values())

    first = list(episodes())
    assert len(set(first)) == 3
    assert list(episodes()) == first


@pytest.mark.parametrize("action", [4, -1, 0.5, "hunter", np.ones(2, int)])
def test_an_action_that_is_no_role_is_refused(action):
    env = GameEnv(tn.Settlement())
    env.reset(seed=0)
    with pytest.raises(tn.InputError, match="agent_5: must be a role's number from 0 to 3"):
        env.step(dict.fromkeys(env.agents, 0) | {"agent_5": action})


def test_a_step_needs_an_episode_and_every_action():
    env = GameEnv(tn.Settlement())
    with pytest.raises(tn.InputError, match="reset"):
        env.step({})
    env.reset()
    with pytest.raises(tn.InputError, match="none for agent_1"):
        env.step({"agent_0": 0})
