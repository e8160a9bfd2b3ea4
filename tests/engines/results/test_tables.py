import sys

import pytest
from matplotlib.figure import Figure

import torchnorms as tn

RECORD = ["waste", "payoff", "role_counts", "sanctions", "roles", "values", "transfers"]


@pytest.fixture(scope="module")
def lives():
    norms = [None, {"hunter": {"forager": -2}}]
    options = {"learning": tn.Learning(6), "record": RECORD, "every": 2}
    return tn.simulate(tn.Settlement(), norms, [7, 2**64 - 1], **options)


def test_each_number_of_a_table_is_at_its_norm_seed_and_step(lives):
    def last(table, *more):
        return lives.to_pandas(table).set_index(["norm", "seed", "step", *more]).loc[1, 7, 4]

    at = {name: values[1, 0, 1] for name, values in lives.history.items()}
    assert last("history")["payoff"] == at["payoff"]
    assert last("history")["sanctions_hunter_forager"] == at["sanctions"][2, 1] > 0
    assert last("cell_history", "cell")["values_soldier"].tolist() == at["values"][:, 3].tolist()
    assert last("edge_history", "edge")["transfers"].tolist() == at["transfers"].tolist()
    table = lives.to_pandas()
    assert table["seed"].tolist() == [7, 2**64 - 1] * 2
    assert table["share_hunter"].tolist() == lives.role_shares[..., 2].ravel().tolist()


def test_a_plot_has_every_history_and_names_its_norms(lives):
    figure = lives.plot()
    labels = " ".join(axes.get_ylabel() for axes in figure.axes)
    assert all(name in labels for name in set(RECORD) - {"role_counts"} | {"share of agents"})
    legend = [text.get_text() for text in figure.axes[0].get_legend().texts]
    assert legend == ["no norm", "hunter→forager\xa0−2"]


def test_one_panel_goes_on_a_users_axes(lives):
    axes = Figure().subplots()
    assert lives.plot("waste", axes, norms=[1], names=["a", "b"]) is axes.figure
    (line,) = axes.lines
    assert line.get_label() == "b"
    assert line.get_ydata().tolist() == lives.history["waste"][1].mean(0).tolist()
    for arguments in {"ax": axes}, {"norms": [2]}, {"names": ["a"]}, {"show": "attacks"}:
        with pytest.raises(tn.InputError, match=f"^{next(iter(arguments))}: "):
            lives.plot(**arguments)


def test_without_pandas_the_error_says_what_to_install(lives, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(tn.InputError, match="pip install pandas"):
        lives.to_pandas()
