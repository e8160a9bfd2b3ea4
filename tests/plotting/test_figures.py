import networkx as nx
import numpy as np
import pytest
from matplotlib.colors import to_hex

import torchnorms as tn
from torchnorms.plotting import figures
from torchnorms.plotting.style import ROLE_COLOURS

ROLES = ("$a^$", "_b")


@pytest.mark.renders
def test_a_heat_map_puts_a_rule_in_its_actors_row_and_keeps_names_as_text():
    figure = figures.norm_figure(tn.Norm(ROLES, {"_b": {"$a^$": -1.5}}))
    (text,) = figure.axes[0].texts
    assert (text.get_position(), text.get_text()) == ((0, 1), "-1.50")
    assert figure._repr_png_().startswith(b"\x89PNG")  # as mathematics, the name would not parse


def test_a_role_has_its_own_colour_on_a_grid_and_on_a_graph():
    held = np.array([1] + [0] * 11)
    grid = figures.roles_figure(held, ROLES, tn.Torus(3, 4)).axes[0]
    graph = figures.roles_figure(held, ROLES, tn.Network(nx.star_graph(11))).axes[0]
    assert grid.images[0].get_array().shape == (3, 4)
    for axes, marks in (grid, grid.images[0]), (graph, graph.collections[-1]):
        colours = marks.to_rgba(marks.get_array().ravel())
        assert [to_hex(colour).upper() for colour in colours] == [ROLE_COLOURS[n] for n in held]
        assert len(axes.get_legend().texts) == 2


def test_a_learning_curve_is_the_mean_over_seeds():
    lives = tn.simulate(
        tn.Settlement(),
        [None, None],
        range(3),
        learning=tn.Learning(20),
        record=["payoff"],
        every=5,
    )
    steps, payoff = lives.plot().axes[0].lines[0].get_data()
    assert steps.tolist() == [5, 10, 15, 20]
    assert np.allclose(payoff, lives.history["payoff"][0].mean(0))
