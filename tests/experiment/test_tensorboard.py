"""Two unlike runs in one log folder, as TensorBoard's own backend reads them."""

import io
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from tensorboard.backend.event_processing.data_provider import MultiplexerDataProvider
from tensorboard.backend.event_processing.plugin_event_multiplexer import EventMultiplexer
from tensorboard.context import RequestContext
from tensorboard.plugins.base_plugin import TBContext
from tensorboard.plugins.hparams.backend_context import Context
from tensorboard.util.tensor_util import make_ndarray

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Job
from torchnorms.experiment.tensorboard.census import census_figure
from torchnorms.experiment.tensorboard.events import EventFile
from torchnorms.experiment.tensorboard.log import TensorBoardLog, _answers
from torchnorms.plotting.figures import roles_figure
from torchnorms.search.groups import GroupsStrategy, census_of
from torchnorms.search.one_plus_one import OnePlusOneStrategy


def logged_job(folder, command, *words, figures=False):
    folder.mkdir()
    small = "evaluation.replicates=2", "learning.steps=20", "grid.height=4", "grid.width=4"
    state = JobState(Job(command, load_config(*words, *small)))
    log = TensorBoardLog(folder, 0, figures)
    while not state.done:
        state.step()
        log.log(state)
    log.close_with(state, state.result())
    return state


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    search = "evolution.strategy=paper", "evolution.runs=2", "evolution.budget=600"
    state = logged_job(folder / "a", "train", "settlement", *search)
    logged_job(folder / "b", "evaluate", "pasture")
    events = EventMultiplexer(tensor_size_guidance={"text": 0})
    events.AddRunsFromDirectory(str(folder)).Reload()
    return state, events


def leaders(result):
    """(generation, sentences) at each change, worked out a generation at a time."""
    fitness, changes = result.config.space().fitness, []
    for generation in range(1 + max(run.path[-1].generation for run in result.runs)):
        held = [
            [one for one in run.path if one.generation <= generation][-1] for run in result.runs
        ]
        best = max(held, key=lambda one: fitness(one.norm, one.score))
        said = str(tn.Norm(tn.Settlement.roles, best.norm))
        if not changes or changes[-1][1] != said:
            changes.append((generation, said))
    return changes


def test_the_pictures_of_clauses_and_rivals_say_what_they_show(tmp_path):
    tax = "norm={tax: {per: income, rules: {hunter: {cleaner: 0.2}}}}"
    words = "settlement", tax, "rivals={interval: 5}", "engine=tensor"
    logged_job(tmp_path / "a", "evaluate", *words, figures=True)
    events = EventMultiplexer().AddRunsFromDirectory(str(tmp_path)).Reload()
    pictures = events.PluginRunToTagToContent("images")["a"]
    assert {"lifetime/moved", "lifetime/norm_shares"} < set(pictures)
    for tag in pictures:
        assert "leading norm" in events.SummaryMetadata("a", tag).summary_description


def test_hparams_has_the_columns_of_both_runs(logs):
    provider = MultiplexerDataProvider(logs[1], "logs")
    backend, request = Context(TBContext(data_provider=provider)), RequestContext()
    runs = backend.hparams_metadata(request, "")
    experiment = backend.experiment_from_metadata(request, "", True, runs, [])
    assert {"game.waste_max", "game.capacity"} < {info.name for info in experiment.hparam_infos}
    assert "result/payoff" in {info.name.tag for info in experiment.metric_infos}


def test_every_tag_says_what_it_shows_and_that_a_step_is_a_generation(logs):
    events = logs[1]
    for plugin in "scalars", "text":
        for tag in events.PluginRunToTagToContent(plugin)["a"]:
            meaning, _, step = events.SummaryMetadata("a", tag).summary_description.rpartition(". ")
            assert meaning and "step is a generation" in step, tag


@pytest.mark.renders
def test_a_picture_is_described_and_its_labels_are_legible_on_a_card(tmp_path):
    figure = roles_figure(np.arange(9) % 4, tn.Settlement.roles, tn.Torus(3, 3))
    file = EventFile(tmp_path, 0)
    file.figure(0, "lifetime/roles", figure)
    file.flush()
    events = EventMultiplexer().AddRun(str(tmp_path), "a").Reload()
    assert "roles" in events.SummaryMetadata("a", "lifetime/roles").summary_description
    width, height, picture = events.Tensors("a", "lifetime/roles")[0].tensor_proto.string_val
    assert Image.open(io.BytesIO(picture)).size == (int(width), int(height))
    points = figure.axes[0].get_legend().get_texts()[0].get_size()
    assert (int(width), int(height)) == (320, 216)  # what a card shows without shrinking
    assert points / 72 * 320 / figure.get_figwidth() >= 11  # pixels


def test_the_leading_norm_is_logged_whenever_it_changes(logs):
    result, events = logs[0].result(), logs[1]
    logged = [
        (event.step, event.tensor_proto.string_val[0].decode().replace("    ", ""))
        for event in events.Tensors("a", "norm/sentences/text_summary")
    ]
    assert logged[:-1] == leaders(result)
    assert len(logged) > 3
    assert logged[-1][1] == str(result.best.norm)


def test_where_a_search_is_resumed_adds_and_drops_no_leader(logs):
    batch, expected = logs[0].run_batch, leaders(logs[0].result())
    for cut in range(batch.generation):
        halves = range(cut), range(cut, batch.generation)
        found = [one for half in halves for one in _answers(batch, half)[1].items()]
        assert found == expected


def test_the_groups_rules_are_logged_for_each_generation_from_a_saved_state(tmp_path, monkeypatch):
    lived, tell = [], GroupsStrategy.tell

    def noted(strategy, run, trial, scores):
        lived.append([tn.Norm(tn.Settlement.roles, norm) for norm in trial.norms])
        tell(strategy, run, trial, scores)

    monkeypatch.setattr(GroupsStrategy, "tell", noted)
    keys = "strategy=groups", "groups=6", "budget=30", "runs=1"
    state = logged_job(tmp_path / "a", "train", "settlement", *(f"evolution.{k}" for k in keys))
    # A cluster's client has nothing but this, which may be of a search that has ended.
    TensorBoardLog(tmp_path, 0, figures=False).log(JobState(state.job, state.saved()))
    events = EventMultiplexer(tensor_size_guidance={"text": 0}).AddRun(str(tmp_path), "a").Reload()
    tags = "commonest/text_summary", "rule_sets", "commonest_share", "rules"
    logged = zip(lived, *(events.Tensors("a", f"groups/{tag}") for tag in tags), strict=True)
    for norms, text, *scalars in logged:
        held = Counter(norm.pattern for norm in norms)
        lines = text.tensor_proto.string_val[0].decode().splitlines()[1:]
        assert [line.strip() for line in lines] == [f"{n}  {p}" for p, n in held.most_common(3)]
        expected = len(held), max(held.values()) / 6, sum(len(norm.rules) for norm in norms) / 6
        assert [make_ndarray(one.tensor_proto) for one in scalars] == pytest.approx(expected)
    assert len(lived) == 5


def test_the_picture_of_the_groups_stacks_each_set_of_rules():
    none, give, take = np.zeros((2, 2)), np.eye(2, k=1), -np.eye(2, k=-1)
    generations = [none, none, give], [give, 2 * give, give + take]
    space = OnePlusOneStrategy().space(SimpleNamespace(roles=("a", "b")), 1)
    run = tn.Run(space, 0, None, census=[census_of(np.array(norms)) for norms in generations])
    bands = {p.get_label(): p.get_data() for p in census_figure(run).axes[0].patches}
    assert {name: list(band.values - band.baseline) for name, band in bands.items()} == {
        "no rules": [2, 0],
        "a+b": [1, 2],
        "a+b, b-a": [0, 1],
        "all other sets of rules": [0, 0],
    }
