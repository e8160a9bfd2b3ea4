import dataclasses
import io
import re

import numpy as np
import pytest
from PIL import Image, ImageColor

import torchnorms as tn
from torchnorms.explanation.report import gif
from torchnorms.explanation.report.findings import answers, final_payments, kept, settle_name, when
from torchnorms.explanation.report.rivalry import costly_rules
from torchnorms.model.statistics import Estimate
from torchnorms.plotting.style import NORM_COLOURS, ROLE_COLOURS


@dataclasses.dataclass(frozen=True)
class Taxed(tn.Game):
    roles, steps, settle_name = ("a", "b"), 4, "tax"

    def earn(self, field, day):
        return 2 * (day.plays("a") + day.plays("b")), field

    def settle(self, payoff, field, day):
        return 0.75 * payoff, field


@pytest.fixture(scope="module")
def settlement():
    norm = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}
    return tn.explain(tn.evaluate("settlement", "evaluation.replicates=4", norm=norm))


def test_the_rule_that_matters_most_is_named_although_it_is_hardly_used_at_the_end(settlement):
    said, last = answers(settlement)["Which rule matters?"], final_payments(settlement)
    assert said.startswith("What matters most is the rule that hunters discourage foragers")
    assert "mostly early" in when(settlement.timing["hunter", "forager", -2.28])
    assert "hunters pay cleaners" in last
    assert "hunters pay soldiers" in last
    assert "foragers" not in last


GAINS, LOSES, UNCLEAR = [1, 1.1, 0.9], [-1, -1.1, -0.9], [1, 9, 2]
FIRST = "Without the rule that hunters discourage foragers, the payoff"


@pytest.mark.parametrize(
    ("gain", "losses", "helps", "said"),
    [
        (GAINS, [UNCLEAR] * 3, "Yes", r"No rule clearly matters most\.$"),
        (GAINS, [GAINS] * 3, "Yes", rf"No rule clearly matters most\. {FIRST} falls by 1\.00"),
        (GAINS, [GAINS, [0, 0], LOSES], "Yes", r"What matters .* Not every .* rises by 1\.00"),
        (LOSES, [GAINS] * 3, "No", "No one rule does the harm"),
        (LOSES, [GAINS, GAINS, LOSES], "No", r"Not every rule .* encourage .* rises by 1\.00"),
        (UNCLEAR, [UNCLEAR], "Not clearly", rf"There is only one\. {FIRST} is not clearly diff"),
        (UNCLEAR, [[0, 0]], "Not clearly", rf"There is only one\. {FIRST} is the same"),
    ],
)
def test_the_answers_say_no_more_than_the_intervals(settlement, gain, losses, helps, said):
    effects = {
        rule: dataclasses.replace(effect, loss=Estimate.of(loss))
        for (rule, effect), loss in zip(settlement.variations.items(), losses, strict=False)
    }
    changed = dataclasses.replace(settlement, gain=Estimate.of(gain), variations=effects)
    first, second, third = answers(changed).values()
    assert (
        first.startswith(f"{helps}. ") and re.match(said, second) and "free riders" in third.lower()
    )
    assert str(changed).startswith("This norm lowers the payoff") == (gain is LOSES)


def test_what_is_not_kept_is_measured_and_named():
    explanation = tn.explain(tn.evaluate(Taxed(), "evaluation.replicates=2", "engine=tensor"))
    assert "The loss to tax is 0.50 ± 0 per agent and step." in kept(explanation)


def test_a_subclass_that_settles_otherwise_does_not_inherit_the_word():
    class Flooded(tn.Settlement):
        def settle(self, payoff, field, day):
            return 0 * payoff, field

    class Longer(tn.Settlement):
        steps = 900

    assert (settle_name(Flooded()), settle_name(Longer())) == (tn.Game.settle_name, "raids")


def test_only_the_rules_whose_cost_is_clear_are_named(settlement):
    samples = [-1, -1.1, -0.9], [1, 1.1, 0.9], [9, -1, 2]
    costs = dict(zip(settlement.norm.rules, map(Estimate.of, samples), strict=True))
    found = dataclasses.replace(settlement.free_riding, costs=costs)
    assert costly_rules(dataclasses.replace(settlement, free_riding=found)).startswith(
        "Enforcers lose by enforcing the rule that hunters discourage foragers (1.00 ± 0.25):"
    )


def test_no_norm_has_a_colour_near_that_of_a_role():
    norms, roles = (np.array(list(map(ImageColor.getrgb, c))) for c in (NORM_COLOURS, ROLE_COLOURS))
    distances = np.linalg.norm(norms[:, None] - roles, axis=-1)
    assert distances.min() > 40 and distances[:, :8].min() > 55


def test_a_gif_shows_who_holds_which_norm():
    rivals = tn.Rivals(placement=[[0] * 5 + [1] * 5] * 10)
    result = tn.evaluate(Taxed(), "evaluation.replicates=1", "engine=tensor", rivals=rivals)
    with Image.open(io.BytesIO(gif.gif(tn.explain(result).replay))) as image:
        colours = [image.convert("RGB").getpixel((x, 100)) for x in (290, 450)]
    assert colours == [ImageColor.getrgb(colour) for colour in NORM_COLOURS[:2]]


def test_the_gif_says_that_time_is_not_linear_and_gives_its_shading_a_scale(settlement):
    figure, _ = gif.film(settlement.replay)
    assert {"waste 0", "waste 3.2"} < {text.get_text() for text in figure.legends[0].texts}
    assert "not linear" in figure.axes[-1].get_xlabel()
