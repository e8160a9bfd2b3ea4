"""Clauses in configs, searches and results."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

import torchnorms as tn
from tests.model.test_clauses import DIRTY, ROLES, TAX, WHOLE
from torchnorms.config.resolve import load_config
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Job
from torchnorms.search.archive.mutation import Mutation
from torchnorms.search.catalogue import STRATEGIES

SMALL = {
    "game": {"name": "settlement", "hunting_party": 2},
    "grid": {"height": 4, "width": 4, "wrap": False},
    "learning": {"steps": 12},
    "evaluation": {"replicates": 4},
    "engine": "tensor",
}
OFFER = {"tax": {"per": "income", "split": True}, "dirty": {"when": "waste", "above": 1}}
SEARCH = {"runs": 1, "budget": 60, "clauses": OFFER, "complexity_penalty": 0}


def space(*words, **keys):
    return load_config(SMALL, *words, evolution=SEARCH | keys).space()


def test_a_space_has_a_matrix_for_each_clause_with_its_own_largest_amount():
    found = space("evolution.clauses.fee.max_amount=0.5", forbid="hunter punishes", max_amount=4)
    assert found.clauses == ("dirty", "fee", "tax")
    assert found.high[:, 0, 0].tolist() == [4, 4, 0.5, 1]
    assert not found.low[:, 2].any() and found.low[:, 1].all()
    assert space("evolution.clauses.tax=null", "evolution.clauses.dirty=null").low.shape == (4, 4)


@pytest.mark.parametrize(("measure", "size"), [("rules", 4), ("amounts", 2.88), ("roles", 4)])
def test_a_rule_counts_the_same_in_any_matrix(measure, size):
    found = space(complexity=measure, start=WHOLE)
    assert found.complexity(np.array([found.start, found.empty])) == pytest.approx([size, 0])


def test_a_start_takes_the_searchs_clause_of_its_name():
    found = space("evolution.clauses.dirty.above=2", start={"dirty": DIRTY})
    assert found.norm(found.start).to_dict() == {"dirty": DIRTY | {"above": 2}}


def test_rules_move_between_matrices_and_keep_their_share_of_the_largest_amount():
    found, rng = space(start={"hunter": {"cleaner": 3}}), np.random.default_rng(0)
    paper = STRATEGIES["paper"](perturb_size=0, add_probability=0, delete_probability=0)
    by_paper = np.array([paper.mutate(found.start, found, rng) for _ in range(100)])
    by_archive = Mutation().children(found, rng, np.array([found.start] * 300), 1)
    for children in by_paper, by_archive:
        alone = children[found.rules(children) == 1, :, 2, 0].tolist()
        assert [0, 3, 0] in alone and [0, 0, 0.5] in alone


@dataclass(frozen=True)
class Taxing(tn.Strategy):
    def ask(self, run):
        norms = np.zeros((1, *run.space.low.shape))
        norms[0, 1 + run.space.clauses.index("tax"), 2] = 0.1
        return None if run.path else tn.Trial(norms)

    def tell(self, run, trial, scores):
        run.accept(trial.norms[0] * scores.used[0], scores.mean[0])


@pytest.mark.parametrize("strategy", ["archive", "paper", "groups", Taxing])
def test_a_search_fills_clauses_and_goes_on_from_a_checkpoint(strategy):
    keys = (
        SEARCH
        | {"strategy": strategy}
        | ({"groups": 3, "budget": 9} if strategy == "groups" else {})
    )
    job = Job("train", load_config(SMALL, evolution=keys))
    whole, broken = JobState(job), JobState(job)
    while not whole.done:
        whole.step()
        broken.step()
        broken = JobState(job, json.loads(json.dumps(broken.saved())))
    result = whole.result()
    assert result.to_json() == broken.result().to_json()
    assert any(entry.norm.clauses for entry in result.front)
    assert result.replay().payoff[0].tolist() == result.best.samples


def test_a_folder_keeps_clauses_and_is_a_norm_in_any_config(tmp_path):
    keys = {"evolution": SEARCH | {"start": WHOLE}, "output": tmp_path}
    result = tn.evolve(SMALL, **keys)
    loaded = tn.load(tmp_path)
    assert loaded.runs == result.runs and loaded.best.norm.clauses
    assert np.array_equal(loaded.best.path[-1].norm, result.best.path[-1].norm)
    assert tn.evaluate(SMALL, norm=tmp_path).best.samples == result.best.samples
    again = tn.evolve(SMALL, "evaluation.measures=gini", **keys)  # it is scored, and not searched
    assert [one.norm for one in again.front] == [one.norm for one in result.front]


def test_recorded_histories_keep_their_clauses(tmp_path):
    record = ["sanctions", "moved", "transfers_by_clause", "seen_as"]
    result = tn.evaluate(SMALL, norm=WHOLE, record=record, every=4, output=tmp_path)
    last = result.replay(record="transfers_by_clause").history["transfers_by_clause"][0, :, -1]
    assert result.best.moved_by_clauses.mean == pytest.approx(last[..., 1:].abs().sum() / (4 * 16))
    assert "Moved by clauses:" in str(result) and result.best.moved_by_clauses.mean > 0
    (without, ours), (_, stored) = result._recording, tn.load(tmp_path)._recording
    assert without.histories.arrays["moved"].shape == ours.histories.arrays["moved"].shape
    assert list(stored.histories.clauses) == ["dirty", "tax"]
    for name in record:
        assert np.allclose(stored.histories.arrays[name], ours.histories.arrays[name])
    assert result.to_pandas("history")["moved_tax_hunter_cleaner"].sum() > 0


def test_sweeps_reach_thresholds_and_monitoring():
    words = "norm.dirty.above=0.1,1", "sanctioning.detection=0.5,1"
    found = tn.sweep("evaluate", SMALL, *words, norm=WHOLE).to_pandas()
    assert found.payoff.nunique() == 4
    for _, row in found.iterrows():
        own = [f"{key}={row[key]}" for key in ("norm.dirty.above", "sanctioning.detection")]
        assert tn.evaluate(SMALL, *own, norm=WHOLE).best.payoff.mean == row.payoff


def test_a_jobs_id_has_only_clauses_that_matter():
    def id_of(*words, command="evaluate", **keys):
        return Job(command, load_config(SMALL, *words, **keys)).id

    assert id_of(norm={"tax": TAX | {"rules": {}}}) == id_of("sanctioning.detection=1") == id_of()
    assert id_of(norm={"dirty": DIRTY}) != id_of("norm.dirty.above=2", norm={"dirty": DIRTY})
    offers = ["null", "{}", "{tax: {per: income}}", "{tax: {split: false, PER: income}}"]
    ids = [id_of(f"evolution.clauses={offer}", command="train") for offer in offers]
    assert id_of(command="train") == ids[0] == ids[1] != ids[2] == ids[3]


def test_pruning_drops_a_clause_that_never_applies():
    idle = {"dirty": DIRTY | {"above": 9}, "tax": TAX, "hunter": {"forager": -2.28}}
    pruned = tn.prune(
        tn.Settlement(), idle, replicates=8, learning=tn.Learning(steps=150), engine="tensor"
    )
    assert [clause.name for clause in pruned.clauses] == ["tax"]


def test_an_invasion_between_norms_with_clauses():
    keys = {"rivals": {"interval": 3, "shares": 0.5}}
    invasion = tn.invade(SMALL, resident={"dirty": DIRTY}, newcomer={"tax": TAX}, **keys)
    assert "Newcomer: tax:hunter>cleaner=+0.15" in str(invasion)
    with pytest.raises(tn.InputError, match=r"'a' with 'b': tax: .* must be alike"):
        tn.invade(SMALL, norms={"a": {"tax": TAX}, "b": {"tax": DIRTY}}, **keys)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("norm.dirty.when=wste", "norm.dirty.when: unknown quantity 'wste' .* income, waste"),
        ("evolution.clauses.tax.per=wealth", "evolution.clauses.tax.per: unknown quantity"),
        ("evolution.clauses.tax.when=waste", "evolution.clauses.tax: `when` needs"),
        ("evolution.clauses.hunter.split=true", "evolution.clauses.hunter: is a role"),
        ("evolution.clauses.tax.rules={}", "unknown key 'rules'"),
        ("evolution.clauses.tax.max_amount=0", "tax.max_amount: must be a number from 0.01"),
        ("evolution.clauses=[tax]", "evolution.clauses: must be"),
        ("evolution.clauses={a: {}, b: {}, c: {}, d: {}, e: {}}", "up to 4 clauses, not 5"),
        ("evolution.start.fee.rules.hunter.hunter=1", "the clause fee, which `clauses` does not"),
        ("rivals.norms={tax: {rules: {hunter: {hunter: 1}}}}", "norm.tax: .* must be alike"),
        ("sanctioning.confusion=2", "sanctioning.confusion: must be a number from 0 to 1"),
    ],
)
def test_a_bad_config_names_its_cause(word, message):
    with pytest.raises(tn.InputError, match=message):
        load_config(SMALL, word, norm=WHOLE, evolution=SEARCH)


def test_a_heat_map_writes_each_rule_in_its_square():
    from torchnorms.plotting.figures import norm_figure

    (axes,) = norm_figure(tn.Norm(ROLES, WHOLE | {"hunter": {"cleaner": 1}})).axes
    assert {text.get_text(): text.get_position() for text in axes.texts} == {
        "+1.00": (0, 1.75),
        "dirty\n-0.30": (2, 0),
        "tax\n+0.15": (3, 2),
    }
    assert "tax (per income, split)" in axes.get_title() and len(axes.texts) == 4
