import json

import pytest

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.jobs import Job

NORM = {"hunter": {"forager": -2.0}}
ROWS = [[0, 0, 0, 0], [0, 0, 0, 0], [0, -2, 0, 0], [0, 0, 0, 0]]


def job(*words, source="settlement", **sections):
    return Job("evaluate", load_config(source, *words, **sections))


@pytest.mark.parametrize(
    "words", [(), ("rivals.shares=0.2", "rivals=null"), ("rivals.norms=[]", "rivals.shares=0.2")]
)
def test_no_rivals_leave_no_trace(words):
    without = job(*words)
    assert without.config.rivals is None and without.id == job().id
    assert "rivals" not in json.dumps([without.config.keys, without.config.later_defaults])


def test_default_rivals_are_one_job_however_they_are_given_and_not_that_without():
    jobs = [job(rivals=tn.Rivals()), job(rivals={}), job("rivals.interval=50")]
    jobs += [job("rivals.norms=null"), job("rivals.norms=[{}]", "rivals.shares=[0.1]")]
    jobs += [job(source=jobs[0].config), job(source=jobs[0].config.to_dict())]
    assert {one.id for one in jobs} == {jobs[0].id} != {job().id}
    assert jobs[0].config.keys["rivals"]["norms"] == [None]
    changes = "shares=0.2", "temperature=1", "mutation=0.1", "interval=5", "placement=cluster"
    assert len({jobs[0].id, *(job(f"rivals.{change}").id for change in changes)}) == 6


def test_a_rival_is_known_by_its_numbers(tmp_path):
    (tmp_path / "norm.csv").write_text("\n".join(",".join(map(str, row)) for row in ROWS))
    (tmp_path / "run").mkdir()
    (tmp_path / "run/result.json").write_text(json.dumps({"format": 1, "runs": [{"norm": NORM}]}))
    forms = NORM, [NORM], ROWS, [ROWS], "norm.csv", ["run"], ["run/result.json"]
    expected = job(rivals=tn.Rivals([tn.Norm(tn.Settlement.roles, NORM)]))
    assert expected.config.keys["rivals"]["norms"] == [NORM]
    for form in forms:
        file = tmp_path / "config.yaml"
        file.write_text(json.dumps({"extends": "settlement", "rivals": {"norms": form}}))
        assert job(source=file).id == expected.id
    assert job(rivals=tn.Rivals([tmp_path / "run"])).id == expected.id


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rivals.norms=[null,{smith: {hunter: 1}}]"], r"rivals.norms\[1\].smith: unknown role"),
        (["rivals.norms=nowhere"], r"rivals.norms\[0\]: there is no"),
        (["rivals.shares=[0.1,0.2]"], "rivals.shares: lists 2 for 1"),
        (["rivals.placement=[0,1]"], "rivals.placement: "),
        (["rivals.intervall=3"], "did you mean 'interval'"),
        (["rivals.norms=[]", "rivals.intervall=3"], "did you mean 'interval'"),
        (["rivals=0.1"], "rivals: must hold keys"),
        (["approach=selfish", "rivals.shares=0.2"], "the approach selfish has none"),
    ],
)
def test_bad_rivals_are_refused(words, message):
    with pytest.raises(tn.InputError, match=message):
        job(*words)


@pytest.mark.parametrize("approach", ["selfish", "global"])
def test_an_approach_drops_a_files_rivals_as_it_drops_its_norm(approach):
    assert job(f"approach={approach}", source="free_riders").config.rivals is None
