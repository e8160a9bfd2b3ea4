import shutil
from dataclasses import dataclass, replace

import pytest

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.explanation.measuring import player_of
from torchnorms.model.randomness.seeds import replicate_seeds


@dataclass(frozen=True)
class Chaos(tn.Game):
    """A last bit soon decides the payoff. On some CPUs torch's logarithm alone has our bits."""

    roles, steps = ("a", "b"), 8

    def initial_field(self):
        return tn.Uniform(1, 2)

    def earn(self, field, day):
        return field, 1 + 1000 * (field.log() + field.sigmoid() + field.tanh()) % 1


def test_a_result_is_explained_on_the_engine_whose_rounding_it_has():
    config, paid = {"game": Chaos(), "evaluation": {"replicates": 2}}, []
    for engine in "fused", "tensor":
        result = tn.evaluate(config, engine=engine)
        loaded = replace(result, _load_config=lambda: load_config(config))  # with engine: auto
        paid.append(tn.explain(loaded).periods[-1].payoff.mean)
        assert paid[-1] == pytest.approx(result.best.payoff.mean, abs=1e-6)
    assert abs(paid[0] - paid[1]) > 1e-4


@pytest.mark.parametrize(
    ("folder", "answer", "engine"),
    [
        ("softmax_halfway", "answers/softmax.json", "tensor"),
        ("fishery", "fishery/result.json", "fused"),
    ],
)
def test_the_releases_tensor_results_play_again_to_the_bit(folder, answer, engine, root, tmp_path):
    """Softmax takes logarithms. The fishery is exact, and may have the faster engine."""
    stored = root / "tests/experiment/format_1"
    shutil.copytree(stored / folder, tmp_path / folder)
    shutil.copy(stored / answer, tmp_path / folder / "result.json")
    result = tn.load(tmp_path / folder)
    player = player_of(result, 0)
    seeds = replicate_seeds(result.best.payoff.n, result.config.seed, "report")
    lives = player.evaluator.play(result.best.norm.matrix[None], seeds)
    assert (result.engine, lives.engine) == ("tensor", engine)
    assert lives.payoff[0].tolist() == result.best.samples
    if engine == "tensor":
        explanation = tn.explain(result)
        assert explanation.periods[-1].payoff.mean == pytest.approx(result.best.payoff.mean)
        assert explanation.without.payoff.mean == pytest.approx(result.baseline.payoff.mean)
