"""Two unlike runs in one log folder, as TensorBoard's own backend reads them."""

import io

import pytest
from PIL import Image
from tensorboard.backend.event_processing.data_provider import MultiplexerDataProvider
from tensorboard.backend.event_processing.plugin_event_multiplexer import EventMultiplexer
from tensorboard.context import RequestContext
from tensorboard.plugins.base_plugin import TBContext
from tensorboard.plugins.hparams.backend_context import Context

import torchnorms as tn
from torchnorms.__main__ import main
from torchnorms.experiment.tensorboard.events import CARD_DPI
from torchnorms.experiment.tensorboard.log import _new_leaders
from torchnorms.search.run_batch import RunBatch


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    small = "evaluation.replicates=2", "learning.steps=20"
    search = "evolution.strategy=paper", "evolution.runs=2", "evolution.budget=600"
    main(["train", "settlement", *small, *search, f"output={folder / 'a'}"])
    main(["evaluate", "pasture", *small, f"output={folder / 'b'}"])
    events = EventMultiplexer(tensor_size_guidance={"text": 0})
    events.AddRunsFromDirectory(str(folder)).Reload()
    return tn.load(folder / "a"), events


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


def test_hparams_has_the_columns_of_both_runs(logs):
    provider = MultiplexerDataProvider(logs[1], "logs")
    backend, request = Context(TBContext(data_provider=provider)), RequestContext()
    runs = backend.hparams_metadata(request, "")
    experiment = backend.experiment_from_metadata(request, "", True, runs, [])
    assert {"game.waste_max", "game.capacity"} < {info.name for info in experiment.hparam_infos}
    assert "result/payoff" in {info.name.tag for info in experiment.metric_infos}


def test_every_tag_says_what_it_shows_and_that_a_step_is_a_generation(logs):
    events = logs[1]
    for plugin in "scalars", "images", "text":
        for tag in events.PluginRunToTagToContent(plugin)["a"]:
            meaning, _, step = events.SummaryMetadata("a", tag).summary_description.rpartition(". ")
            assert meaning and "step is a generation" in step, tag


def test_small_labels_are_ten_pixels_high_on_a_card(logs):
    for tag in logs[1].PluginRunToTagToContent("images")["a"]:
        picture = logs[1].Tensors("a", tag)[-1].tensor_proto.string_val[-1]
        inches = Image.open(io.BytesIO(picture)).width / CARD_DPI
        assert 9 / 72 * 330 / inches >= 10, tag


def test_the_leading_norm_is_logged_whenever_it_changes(logs):
    result, events = logs
    logged = [
        (event.step, event.tensor_proto.string_val[0].decode().replace("    ", ""))
        for event in events.Tensors("a", "norm/sentences/text_summary")
    ]
    assert logged[:-1] == leaders(result)
    assert len(logged) > 3
    assert logged[-1][1] == str(result.best.norm)


def test_where_a_search_is_resumed_adds_and_drops_no_leader(logs):
    result, config = logs[0], logs[0].config
    batch = RunBatch(config.evolution, config.space(), config.evaluator(), config.seed)
    for run, entry in zip(batch.runs, result.runs, strict=True):
        run.path = entry.path
    for cut in range(40):
        halves = range(cut), range(cut, 40)
        found = [one for half in halves for one in _new_leaders(batch, half, config.game.roles)]
        assert found == leaders(result)
