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
    "a tax, poorly monitored": (
        tn.Settlement(hunting_party=2),
        {"tax": {"per": "income", "split": True, "rules": {"hunter": {"cleaner": 0.2}}}},
        {"sanctioning": tn.Sanctioning(detection=0.8, confusion=0.1), "topology": STAR_AND_HERMIT},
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


def test_a_seed_gives_the_episodes_that_it_gave_in_the_first_release():
    env = GameEnv(tn.Settlement(), {"hunter": {"forager": -1}}, topology=tn.Torus(4, 4), steps=5)
    actions = {agent: cell % 3 for cell, agent in enumerate(env.possible_agents)}
    for seed, total in (3, 351), (None, 477), (None, 279):
        env.reset(seed)
        rewards = np.array([list(env.step(actions)[1].values()) for _ in range(5)])
        assert rewards.sum(0) @ np.arange(1, 17) == total


@pytest.mark.parametrize("used", [False, True])
def test_supersuits_copies_play_different_episodes_which_a_seed_repeats(used):
    supersuit = pytest.importorskip("supersuit")
    env = GameEnv(tn.Settlement(), steps=2, render_mode="ansi")
    if used:
        env.reset()
    copies = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(env), 3)

    def episodes(seed):
        """Two of each copy: SuperSuit begins the second by itself."""
        copies.reset(seed=seed)
        rewards = np.array([copies.step(np.ones(300, int))[1] for _ in range(4)])
        return [one.tobytes() for one in rewards.reshape(2, 2, 3, 100)[:, 0].reshape(6, 100)]

    assert len(set(episodes(None))) == 6
    assert episodes(5) == episodes(5)
    assert len(set(episodes(5))) == 6
    assert copies.render().startswith("step 0 of 2")


@pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested")
def test_torchrl_rolls_out_the_same_episode_with_its_infos_and_state():
    envs = pytest.importorskip("torchrl.envs")
    options = {"topology": tn.Torus(3, 3), "sanctioning": tn.Sanctioning(non_enforcers=0.3)}
    inner, env = (
        GameEnv(tn.Pasture(), {"greedy": {"worker": 2}}, steps=4, **options) for _ in range(2)
    )
    wrapped = envs.PettingZooWrapper(inner, return_state=True)
    envs.check_env_specs(wrapped, seed=None)
    rollout = wrapped.rollout(9, auto_reset=False, tensordict=wrapped.reset(seed=1))
    assert len(rollout) == 4
    env.reset(seed=1)
    for actions, after in zip(rollout["agent", "action"], rollout["next"], strict=True):
        _, rewards, _, _, infos = env.step(dict(zip(env.agents, actions.tolist(), strict=True)))
        assert after["agent", "reward"].flatten().tolist() == list(rewards.values())
        assert after["state"].tolist() == env.state().tolist()
        for key in "enforcer", "earned", "sanctions":
            expected = [float(info[key]) for info in infos.values()]
            assert after["agent", "info", key].tolist() == pytest.approx(expected)


def test_text_shows_each_cells_role():
    env = GameEnv(tn.Settlement(), topology=tn.Torus(3, 4), steps=9, render_mode="ansi")
    env.reset()
    assert env.render().splitlines()[:2] == ["step 0 of 9", ". . . ."]
    env.step(dict.fromkeys(env.agents, 1) | {"agent_1": 2, "agent_11": 0})
    assert env.render().splitlines() == [
        "step 1 of 9",
        "F H F F",
        "F F F F",
        "F F F C",
        "C cleaner: 1, F forager: 10, H hunter: 1, S soldier: 0",
    ]


@pytest.mark.parametrize("topology", [tn.Torus(3, 4), STAR_AND_HERMIT], ids=["grid", "graph"])
def test_a_picture_shows_the_agents_in_their_roles_colour(topology):
    env = GameEnv(tn.Settlement(), topology=topology, render_mode="rgb_array")
    env.reset()
    before = env.render()
    env.step(dict.fromkeys(env.agents, 2))
    after = env.render()
    assert (before.shape, after.shape, after.dtype) == ((480, 640, 3), (480, 640, 3), np.uint8)
    green = [(frame == (0x00, 0x9E, 0x73)).all(-1).sum() for frame in (before, after)]
    assert green[1] > green[0] + 30 * topology.cells


def test_rendering_needs_a_known_mode():
    with pytest.raises(tn.InputError, match="allowed: ansi, rgb_array"):
        GameEnv(tn.Settlement(), render_mode="human")
    with pytest.warns(UserWarning, match="render_mode"):
        assert GameEnv(tn.Settlement()).render() is None


class Valley(tn.Game):
    roles = ("farmer", "irrigator")

    def initial_field(self):
        return {"water": 1.0, "soil": np.arange(12).reshape(3, 4), "skill": tn.Uniform(1, 2)}

    def earn(self, field, day):
        return day.plays("farmer") * field["water"] * field["soil"] * field["skill"], field

    def settle(self, payoff, field, day):
        return payoff - 1, {"skill": field["skill"], "soil": field["soil"]} | {
            "water": day.nearby("irrigator") / 4
        }


def test_a_named_field_is_observed_in_the_order_of_its_start():
    grid, norm = tn.Torus(3, 4), {"farmer": {"irrigator": 0.5}}
    record = ["roles", "agent_payoff", "cell_water", "cell_soil", "cell_skill"]
    options = {"topology": grid, "learning": tn.Learning(steps=6), "engine": "plain"}
    history = tn.simulate(Valley(), [norm], [7], record=record, **options).history
    env = GameEnv(Valley(), norm, topology=grid, steps=6)
    seen, _ = env.reset(seed=7)
    assert seen["agent_5"][-3:-1].tolist() == [1, 5]
    for roles, payoff, *field in zip(*(history[name][0, 0] for name in record), strict=True):
        _, rewards, *_ = env.step(dict(zip(env.agents, roles, strict=True)))
        assert list(rewards.values()) == payoff.tolist()
        assert env.state()[:, -3:].T.tolist() == [one.tolist() for one in field]
        assert env.state_space.contains(env.state())
    parallel_api_test(env, num_cycles=8)
