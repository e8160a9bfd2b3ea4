import dataclasses
import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import torchnorms as tn
from torchnorms.model.statistics import Estimate

ROLES = ("a", "b")


def entry(samples, run=0):
    norm = tn.Norm(ROLES, {"a": {"b": 1}})
    return tn.Entry(norm, 0, Estimate.of(samples), {"a": 1, "b": 0}, list(samples), run)


def sweep_of(keys, runs_at, shared=True, baseline=(0, 0, 0, 0)):
    """runs_at: each run's samples, by the values of the keys."""
    config = {"evolution": {"shared_seeds": shared, "complexity_penalty": 0}}
    settings, results = [], {}
    for job, (at, runs) in enumerate(runs_at.items()):
        settings.append({"values": dict(zip(keys, at, strict=True)), "job": job, "runs": len(runs)})
        entries = [entry(samples, run) for run, samples in enumerate(runs)]
        results[job] = tn.Result("train", "fused", entries, entry(baseline, None), config, None)
    return tn.Sweep(None, keys, settings, None, results)


def first_interval(figure):
    return figure.axes[0].containers[0].lines[2][0].get_segments()[0][:, 1].tolist()


def t_interval(samples):
    return pytest.approx(list(stats.ttest_1samp(samples, 0).confidence_interval()))


def test_runs_that_share_seeds_are_not_drawn_as_independent():
    runs = np.array([[1, 5, 2, 8], [1.1, 5, 2, 8], [1, 5.2, 2, 8]])  # luck is nearly all
    shared, apart = (sweep_of(["x"], {(0,): runs, (1,): runs}, flag) for flag in (True, False))
    assert first_interval(shared.plot("payoff")) == t_interval(runs.mean(axis=0))
    assert first_interval(apart.plot("payoff")) == t_interval(runs.mean(axis=1))


def test_the_difference_is_paired_by_seed():
    own, without = np.array([2, 6.1, 3, 9.2]), np.array([1, 5, 2, 8.0])
    alone = sweep_of(["x"], {(0,): [own], (1,): [own]}, baseline=without)
    compared = sweep_of(["x", "norm"], {(0, "p"): [without], (0, "q"): [own]})
    for sweep in alone, compared:
        assert first_interval(sweep.plot("difference")) == t_interval(own - without)


def test_among_equal_norms_the_winner_gets_no_payoff_from_its_luck():
    noise = np.random.default_rng(0).normal
    cells = itertools.product(range(10), range(10), "pqrst")
    sweep = sweep_of(["x", "y", "norm"], {at: [noise(size=4)] for at in cells})
    winners, payoffs = sweep.plot().axes
    # The best of five means of four is 0.58 on average, and the standard error here is 0.07.
    assert abs(payoffs.collections[0].get_array().mean()) < 0.2
    assert len(winners.collections[1].get_offsets()) > 90  # dotted


def test_a_map_has_round_ticks_and_no_panel_of_one_colour():
    cells = itertools.product(np.linspace(0, 6, 8).tolist(), [0.1, 1 / 3, 0.4], "pqr")
    sweep = sweep_of(["x", "y", "norm"], {at: [np.arange(4) + 9 * (at[2] == "q")] for at in cells})
    figure = sweep.plot()
    assert not any("wins" in axes.get_title() for axes in figure.axes)
    assert all(tick.is_integer() for tick in figure.axes[0].get_xticks())
    assert [one.get_text() for one in figure.axes[0].get_yticklabels()] == ["0.1", "0.333", "0.4"]
    assert [text.get_text() for text in sweep.plot("winner").axes[0].get_legend().texts] == ["q"]


def test_the_labels_of_a_list_of_settings_do_not_overlap():
    settings = {(n / 7, f"$a long name {n}^$", n): [[1, 2, 3, 4]] for n in range(12)}
    figure = sweep_of(["x", "y", "z"], settings).plot("payoff")
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].get_yticklabels()]
    assert len(boxes) == 12 and not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_where_cuts_a_map_out_of_a_grid_and_ax_takes_one_panel():
    cells = itertools.product((1, 2), (3, 4), (10, 20), "pq")
    sweep = sweep_of(["x", "y", "z", "norm"], {at: [[sum(at[:3])] * 4] for at in cells})
    axes = Figure().subplots()
    assert sweep.plot(ax=axes, where={"z": 20, "norm": "q"}) is axes.figure
    assert axes.collections[0].get_array().tolist() == [[24, 25], [25, 26]]
    for arguments, says in [
        ({"ax": axes, "where": {"z": 20}}, "room for one panel, and this takes 2"),
        ({"where": {"z": 30}}, "allowed: 10, 20"),
        ({"show": "payof"}, "did you mean 'payoff'"),
        ({"ax": "left"}, "must be one of Matplotlib's Axes"),
    ]:
        with pytest.raises(tn.InputError, match=says):
            sweep.plot(**arguments)
    with pytest.raises(tn.InputError, match="nothing to plot"):
        dataclasses.replace(sweep, _known={}).plot()


@pytest.mark.parametrize("share", ["share_a", "share_b"])
def test_a_share_that_is_always_0_or_1_is_drawn_from_0_to_1(share):
    curve, listed = (sweep_of(["x"], {(x,): [[1, 2, 3, 4]] for x in xs}) for xs in ((1, 2), "pq"))
    assert curve.plot(share).axes[0].get_ylim() == pytest.approx((0, 1), abs=0.06)
    assert listed.plot(share).axes[0].get_xlim() == pytest.approx((0, 1), abs=0.06)


def test_a_short_logarithmic_axis_has_more_than_one_number():
    sweep = sweep_of(["x"], {(x,): [[1, 2, 3, 4]] for x in (0.02, 0.1, 0.5)})
    ticks = [x for x in sweep.plot("payoff").axes[0].get_xticks() if 0.019 < x < 0.51]
    assert ticks == pytest.approx([0.02, 0.05, 0.1, 0.2, 0.5])
