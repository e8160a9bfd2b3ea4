from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest

import torchnorms as tn
from torchnorms.explanation.bands import band_numbers


@dataclass(frozen=True)
class Estates(tn.Game):
    roles, steps = ("farmer", "idler"), 4

    def initial_field(self):
        return {"day": 0, "land": [[3, 3, 3, 1]] * 4}

    def earn(self, field, day):
        return field["land"] * day.plays("farmer"), field | {"day": field["day"] + 1}


def test_incomes_and_roles_are_split_by_a_named_number():
    layout = [["farmer", "farmer", "idler", "farmer"]] * 4
    config = {"game": Estates(), "grid": {"height": 4, "width": 4}, "engine": "tensor"}
    result = tn.evaluate(config, "evaluation.replicates=2", layout=layout)
    explanation = tn.explain(result, by="land")
    found = [
        (*band[:2], band.share.mean, band.income.kept.mean, band.role_shares["farmer"].mean)
        for band in explanation.split.bands
    ]
    assert found == [(1, 1, 1 / 4, 1, 1), (3, 3, 3 / 4, 2, 2 / 3)]
    assert "Fixed roles, by land" in str(explanation)
    assert [band[:2] for band in tn.explain(result, by="day").split.bands] == [(2.5, 2.5)]
    for name in "field", 3:
        with pytest.raises(tn.InputError, match=r"by: .*day, land"):
            tn.explain(result, by=name)


@dataclass(frozen=True)
class Schooled(Estates):
    def initial_field(self):
        return {"day": 0, "land": 4, "degree": 7}


def test_a_bands_gain_is_that_of_the_same_agents_and_degree_is_the_networks():
    """The hub of a star earns 4, and gives 1 to each of its three idle neighbours."""

    def split(game):
        config = {"game": game, "engine": "tensor", "layout": ["farmer"] + ["idler"] * 3}
        star, norm = tn.Network(nx.star_graph(3)), {"farmer": {"idler": 1}}
        result = tn.evaluate(config, "evaluation.replicates=2", topology=star, norm=norm)
        explanation = tn.explain(result, by="degree")
        return [(band.low, band.gain.ci95) for band in explanation.split.bands], str(explanation)

    class Level(Estates):
        def initial_field(self):
            return {"day": 0, "land": 4}

    bands, said = split(Level())
    assert bands == [(1, (1, 1)), (3, (-3, -3))]
    assert "Under the norm, agents of degree 1 gain. Those of degree 3 lose." in said
    assert "not its cause" not in said
    assert split(Schooled())[0] == [(7, (0, 0))]  # a game's own number keeps its meaning


@pytest.mark.parametrize(
    ("values", "sizes"),
    [(range(40), [10] * 4), ([*range(8), *[9] * 32], [8, 32]), ([0] * 30 + [1, 2], [30, 1, 1])],
)
def test_bands_are_quarters_that_keep_equal_values_together(values, sizes):
    assert np.unique(band_numbers(np.array([values])), return_counts=True)[1].tolist() == sizes
