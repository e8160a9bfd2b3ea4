"""report.html in headless Chromium, opened as a local file."""

import functools
import json
import re
from dataclasses import dataclass
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from PIL import ImageColor

import torchnorms as tn
from torchnorms.config.resolve import load_config
from torchnorms.experiment.player import LifetimePlayer
from torchnorms.explanation import replay
from torchnorms.explanation.report import sentences
from torchnorms.explanation.report.page import page as page_of
from torchnorms.explanation.report.replay_data import replay_data
from torchnorms.explanation.report.scene import scene_of
from torchnorms.model.statistics import Estimate
from torchnorms.plotting.style import NORM_COLOURS, ROLE_COLOURS

NORM = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}
SCRIPT, BREAKOUT = "<script>", '"></script><img src=x onerror=alert(1)>{{7*7}}'

VERBS = "gave to|got from|lost to|paid to punish"
READY = ".replay[aria-busy=false]"
rendered = functools.cache(page_of)


@dataclass(frozen=True)
class Markup(tn.Game):
    roles, steps, field_name = (SCRIPT, BREAKOUT), 12, "<b>field</b>"

    def earn(self, field, day):
        return 2 * day.plays(SCRIPT), field + day.plays(BREAKOUT)


@dataclass(frozen=True)
class Estates(tn.Game):
    roles, steps = ("farmer", "idler"), 8

    def initial_field(self):
        return {"debt": 0, "land": tn.Uniform(2, 4), "law": 1}

    def earn(self, field, day):
        return 2 + field["land"] * day.plays("farmer"), field

    def settle(self, payoff, field, day):
        return payoff - 9, field | {"debt": field["debt"] + payoff - 9}


@dataclass(frozen=True)
class Restless(tn.Learning):
    def initial_memory(self, roles):
        return {"tries": [0] * roles, "last": 0, "spare": [0] * roles}

    def choose(self, memory, day):
        return day.best(-memory["tries"])

    def learn(self, memory, payoff, day):
        return memory | {"tries": memory["tries"] + day.roles, "last": payoff}


@pytest.fixture(scope="module")
def tab(browser):
    """One for all tests, and a list of all that it asks for and complains of."""
    page, events = browser.new_page(offline=True, has_touch=True), []
    page.set_default_timeout(20_000)
    page.on("request", lambda request: events.append(request.url))
    page.on("pageerror", lambda error: events.append(error))
    page.on("console", lambda message: message.type == "error" and events.append(message.text))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    return page, events


@pytest.fixture
def opened(tab, tmp_path):
    """Opens a report, which may raise no error, open no dialog and ask for nothing but itself."""
    (page, events), path = tab, tmp_path / "report.html"
    events.clear()

    def opened(explanation, width=1280):
        path.write_text(rendered(explanation), "utf-8")
        page.set_viewport_size({"width": width, "height": 900})
        page.mouse.move(0, 0)
        page.goto(path.as_uri())
        page.wait_for_selector(READY)
        return page

    yield opened
    assert set(events) == {path.as_uri()}


@pytest.fixture(scope="module")
def settlement():
    settings = "learning.steps=200", "evaluation.replicates=4", "grid.height=6"
    sanctioning = {"punisher_share": 0.9, "non_enforcers": 0.1}
    return tn.explain(tn.evaluate("settlement", *settings, norm=NORM, sanctioning=sanctioning))


@pytest.fixture(scope="module")
def estates():
    """Named state, a named memory, negative payoffs, costly punishment and rivals."""
    result = tn.evaluate(
        {"game": Estates(), "learning": Restless(), "engine": "tensor"},
        *("evaluation.replicates=3", "grid.height=6", "sanctioning.punisher_share=-0.5"),
        norm={"farmer": {"idler": 0.25}},
        rivals=tn.Rivals([{"farmer": {"idler": -0.2}}, None], 0.3, interval=4),
    )
    with mock.patch.object(replay, "MOST_MEMORY", 4):
        return tn.explain(result, by="land")


def history(explanation, name):
    """The replayed lifetime simulated whole: [with and without the norm, steps, ...]."""
    config = explanation.result.config
    setting = {key: getattr(config, key) for key in ("learning", "topology", "sanctioning")}
    norms, seeds = [explanation.norm, None], [explanation.replay.seed]
    return tn.simulate(config.game, norms, seeds, record=[name], **setting).history[name][:, 0]


def pixels(page, side, offset=0.5):
    """The colour at that share of each cell's width and height, on a grid of 6×10."""
    return (
        page.locator(".world canvas")
        .nth(side)
        .evaluate(
            """(canvas, offset) => {
            const {width, height} = canvas;
            const {data} = canvas.getContext("2d").getImageData(0, 0, width, height);
            return Array.from({length: 60}, (_, cell) => {
                const place = n => Math.floor((n + offset) * width / 10);
                const at = 4 * (place(Math.floor(cell / 10)) * width + place(cell % 10));
                const hex = [...data.slice(at, at + 3)].map(n => n.toString(16).padStart(2, "0"));
                return "#" + hex.join("").toUpperCase();
            });
        }""",
            offset,
        )
    )


def inspected(page, side=0):
    rows = page.locator(".inspector").nth(side).locator("div").all_inner_texts()
    return dict(row.rsplit("\n", 1) for row in rows)


def hovered(page, cells):
    """What the inspector shows as the mouse goes to each of these cells, on a grid 10 wide."""
    page.locator(".world canvas").first.scroll_into_view_if_needed()
    box = page.locator(".world canvas").first.bounding_box()
    for cell in cells:
        row, column = divmod(cell, 10)
        across, down = ((n + 0.5) * box["width"] / 10 for n in (column, row))
        page.mouse.move(box["x"] + across, box["y"] + down)
        assert f"row {row}, column {column}" in page.inner_text(".inspector")
        yield cell, inspected(page)


def overflow(page):
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")


def shows(text, found, unit=""):
    """Whether some "MEAN ± HALF" in the text is the estimate, to the digits that it has."""
    factor = 100 if unit == "%" else 1
    exact = factor * found.mean, factor * (found.ci95[1] - found.ci95[0]) / 2
    for mean, half in re.findall(rf"(-?\d+\.\d+) ± ([\d.]*\d){unit}", text):
        rounding = 0.501 * 10 ** -len(mean.partition(".")[2])
        if (float(mean), float(half)) == pytest.approx(exact, abs=rounding):
            return True
    return False


@pytest.mark.parametrize(
    ("mean", "ci95", "number", "percentage"),
    [
        (0.5, (0.377, 0.623), "0.50 ± 0.12", "50.0 ± 12.3%"),
        (0.00421, (0.00391, 0.00451), "0.0042 ± 0.0003", "0.42 ± 0.03%"),
        (-0.7, (-0.75, -0.65), "-0.70 ± 0.05", "-70.0 ± 5.0%"),
        (3.706, (3.703, 3.709), "3.706 ± 0.003", "370.6 ± 0.3%"),
        (1234.4, (1200.4, 1268.4), "1,234 ± 34", "123,440.0 ± 3,400.0%"),
        (1.0, (1.0, 1.0), "1.00 ± 0", "100.0 ± 0%"),
        (0.25, None, "0.25", "25.0%"),
    ],
)
def test_an_estimate_is_its_mean_and_half_its_interval(mean, ci95, number, percentage):
    found = Estimate(mean=mean, sd=None, ci95=ci95, n=4)
    assert (sentences.estimate(found), sentences.percent(found)) == (number, percentage)


def test_the_page_gives_the_norm_and_every_answer(opened, settlement):
    page, end = opened(settlement), settlement.periods[-1]
    assert "Hunters ought to encourage cleaners by 0.57." in page.inner_text("#norm")
    rule, variation = next(iter(settlement.variations.items()))
    answers = {
        "#payoff": settlement.result.best.payoff,
        "#payments": end.payments["hunter", "cleaner"].paid,
        "#losses": variation.loss,
        "#income": end.gini.earned,
        "#enforcement": settlement.result.best.non_enforcer_gain,
        "#front": settlement.result.baseline.payoff,
    }
    for section, answer in answers.items():
        assert shows(page.inner_text(section), answer), section
    assert shows(page.inner_text("#uses"), end.uses[rule].afforded, "%")
    ends = re.search(r"Works from (-?[\d.]*\d) to (-?[\d.]*\d)", page.inner_text("#ranges"))
    assert [float(one) for one in ends.groups()] == pytest.approx(variation.works[:2], rel=0.005)
    for section in answers.keys() - {"#payoff"} | {"#uses", "#ranges"}:
        assert page.locator(f"{section} :is(svg, .bar):visible").count(), section


def test_the_slider_moves_both_grids_and_the_cursor_on_the_curve(opened, settlement):
    page, roles = opened(settlement), history(settlement, "roles")
    enforces = settlement.replay.enforcers
    for frame in 0, 120:
        page.locator(".slider").fill(str(frame))
        step = int(page.inner_text(".step").removeprefix("step "))
        for side in 0, 1:
            held = zip(roles[side, step - 1], enforces, strict=True)
            assert pixels(page, side) == [ROLE_COLOURS[r] if e else "#FFFFFF" for r, e in held]
    assert page.locator(".now").all_inner_texts() == [
        f"{payoff:.2f}" for payoff in history(settlement, "payoff")[:, step - 1]
    ]
    curve = page.locator(".timeline polyline").first.bounding_box()
    cursor = page.locator(".cursor").bounding_box()
    assert (cursor["x"] - curve["x"]) / curve["width"] == pytest.approx(120 / 159, abs=0.01)
    page.mouse.click(curve["x"] + curve["width"] * 40 / 159, cursor["y"] + 20)
    assert int(page.input_value(".slider")) == pytest.approx(40, abs=1)


def test_waste_is_a_layer_that_can_be_turned_off(opened, settlement):
    page, waste = opened(settlement), history(settlement, "cell_field")[1, -2]
    corners = pixels(page, 1, 0.1)
    assert int(corners[waste.argmax()][1:], 16) < int(corners[waste.argmin()][1:], 16)
    page.get_by_role("radio", name="none").check()
    assert pixels(page, 1, 0.1) == [ROLE_COLOURS[r] for r in history(settlement, "roles")[1, -1]]


def test_hovering_shows_an_agents_values_and_transfers(opened, settlement):
    page, names = opened(settlement), ["values", "agent_earned", "agent_sanctioned"]
    page.locator(".slider").fill("8")
    values, before, after = (history(settlement, name)[0, 8] for name in names)
    verbs = set()
    for cell, shown in hovered(page, range(0, 60, 4)):
        assert [shown[role] for role in settlement.norm.roles] == [f"{v:.2f}" for v in values[cell]]
        moved = {label: float(x) for label, x in shown.items() if x[0] in "+-"}
        assert sum(moved.values()) == pytest.approx(float(after[cell] - before[cell]), abs=0.02)
        verbs |= {label.split()[0] for label in moved}
    assert verbs == {"gave", "got", "took", "lost"}


def test_the_page_opens_with_answers_and_keeps_the_rules_in_one_order(opened, settlement):
    page = opened(settlement)
    helps, matters, survives = page.locator("#answers dd").all_inner_texts()
    assert helps.startswith("Yes. The norm raises") and "hunters discourage foragers" in matters
    assert "free riders" in survives.lower()
    sections = page.locator("main > section").evaluate_all("all => all.map(it => '#' + it.id)")
    assert page.locator("nav a").evaluate_all("all => all.map(it => it.hash)") == sections
    assert "The loss to raids is" in page.inner_text("#income")
    targets = [f"{rule.target}s" for rule in settlement.variations]
    assert targets != [f"{rule.target}s" for rule in settlement.norm.rules]
    for part in "norm", "losses", "timing", "payments .card", "uses", "ranges", "front":
        assert sorted(targets, key=page.inner_text(f"#{part}").index) == targets, part
    assert sorted(targets, key=str(settlement).index) == targets


def test_a_clicked_agent_is_followed_until_it_is_let_go(opened, settlement):
    page = opened(settlement)
    canvas, corner = page.locator(".world canvas").first, {"x": 5, "y": 5}
    canvas.click(position=corner)
    page.locator(".world canvas").last.hover()
    page.click(".play")
    assert "row 0, column 0" in page.inner_text(".inspector")
    page.keyboard.press("Escape")
    assert "Agents by role" in page.inner_text(".inspector")
    for let_go in lambda: canvas.tap(position=corner), lambda: page.tap(".release"):
        canvas.tap(position=corner)
        assert "row 0, column 0" in page.inner_text(".inspector")
        let_go()
        assert "Agents by role" in page.inner_text(".inspector")


def test_a_finger_scrolls_over_the_curve_and_drags_only_sideways(opened, settlement):
    page = opened(settlement, width=360)
    screen = page.context.new_cdp_session(page)

    def swipe(across, down):
        page.locator(".timeline").evaluate("it => it.scrollIntoView({block: 'center'})")
        box, top = page.locator(".timeline .plot").bounding_box(), page.evaluate("scrollY")
        for n in range(6):
            point = {"x": box["x"] + 20 + n * across, "y": box["y"] + 50 + n * down}
            kind = "touchMove" if n else "touchStart"
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        return top, (20 + 5 * across) / box["width"]

    _, share = swipe(20, 0)
    frame = int(page.input_value(".slider"))
    assert frame == pytest.approx(159 * share, abs=1)
    top, _ = swipe(2, -20)
    page.wait_for_function("top => scrollY > top", arg=top)
    assert int(page.input_value(".slider")) == frame


@pytest.mark.parametrize("width", [360, 920])
def test_an_agents_values_are_whole_and_move_no_control(opened, settlement, width):
    page = opened(settlement, width)
    page.locator(".slider").fill("8")
    place = "document.querySelector('.play').getBoundingClientRect().top + scrollY"
    before = page.evaluate(place)
    page.locator(".world canvas").first.click()
    for inspector in page.locator(".inspector").all():
        outer, last = inspector.bounding_box(), inspector.locator("div").last.bounding_box()
        assert last["y"] + last["height"] <= outer["y"] + outer["height"] + 1
        assert inspector.evaluate("it => it.scrollWidth <= it.clientWidth")
    assert page.evaluate(place) == pytest.approx(before, abs=1)


def test_the_page_fits_a_phone(opened, settlement):
    page = opened(settlement, width=340)
    assert overflow(page) == 0
    one, other = (canvas.bounding_box() for canvas in page.locator(".world canvas").all())
    assert one["y"] == other["y"]
    assert one["width"] > 130
    assert min(page.locator(".track").evaluate_all("all => all.map(it => it.offsetWidth)")) > 50


def test_names_that_look_like_markup_stay_text(opened):
    graph = nx.Graph([("</script><h1>", "<!--<script>"), ("<!--<script>", "c")])
    graph.add_node("alone")
    norm = {SCRIPT: {BREAKOUT: 0.5}}
    result = tn.evaluate(
        Markup(), "evaluation.replicates=2", "engine=tensor", norm=norm, topology=tn.Network(graph)
    )
    page = opened(tn.explain(result), width=340)
    assert f"<script>s ought to encourage {BREAKOUT}s by 0.50" in page.inner_text("#norm")
    page.locator(".world canvas").first.focus()
    assert "at node </script><h1>" in page.inner_text(".inspector")
    assert {SCRIPT, BREAKOUT, "<b>field</b>", "degree"} < inspected(page).keys()
    assert [page.locator(tag).count() for tag in ("script", "img", "h1")] == [3, 0, 1]
    assert overflow(page) == 0


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"learning": {"steps": 1}}, "What these agents do without a norm"),
        ({"layout": ["cleaner", "hunter"] * 50}, "Learners without a norm earn"),
        ({"network": {"nodes": 450}, "norm": NORM}, "Only the chosen agent's links"),
        ({"sanctioning": {"non_enforcers": 1}, "norm": NORM}, "Nobody enforces"),
        ({"learning": {"name": "fermi", "steps": 6}, "rivals": {"norms": [NORM]}}, "empty norm"),
    ],
)
def test_other_kinds_of_run_have_a_page(opened, settings, said):
    config = {"game": {"name": "settlement"}, "learning": {"steps": 6}, "engine": "tensor"}
    page = opened(tn.explain(tn.evaluate(config, "evaluation.replicates=1", **settings)))
    assert said in page.inner_text("main")
    page.locator(".world canvas").first.press("ArrowRight")
    assert "earned" in inspected(page)
    learns = "layout" not in settings and "rivals" not in settings
    assert ("hunter" in inspected(page)) == learns  # an imitator has no values
    assert not {"nan", "NaN", "None", "undefined"} & set(page.inner_text("main").split())


def test_each_named_number_is_a_layer_and_memory_is_shown_by_name(opened, estates):
    page, frames = opened(estates), estates.replay.history
    boxes = page.get_by_role("radiogroup", name="before the step").get_by_role("radio")
    assert [box.is_checked() for box in boxes.all()] == [False, False, True, False]
    for name in "land", "debt":  # the one that agents are split by comes first
        page.get_by_role("radio", name=name).set_checked(True)
        amounts, corners = frames[f"cell_{name}"][0, -1], pixels(page, 0, 0.1)
        assert int(corners[amounts.argmax()][1:], 16) < int(corners[amounts.argmin()][1:], 16)
    assert [box.is_checked() for box in boxes.all()] == [False, True, False, False]
    cell, shown = next(hovered(page, [13]))
    for label, amount in {
        "debt": frames["cell_debt"][0, -1, cell],
        "tries, idler": frames["memory_tries"][0, -1, cell, 1],
        "last": frames["memory_last"][0, -1, cell],
    }.items():
        assert float(shown[label]) == pytest.approx(amount, abs=0.006)
    assert "Values" not in page.inner_text(".inspector")
    assert "1 of 3 entries are left out" in page.inner_text("#replay")
    assert shows(page.inner_text("#split"), estates.split.bands[-1].income.kept)
    assert all(shows(page.inner_text(".gains"), band.gain) for band in estates.split.bands)
    assert page.locator("#split .bar").count() == 4

    assert frames["payoff"].max() < 0
    heights = page.locator(".timeline polyline").last.get_attribute("points").split()
    assert all(0 < float(point.split(",")[1]) < 100 for point in heights)
    assert "Some agents' incomes are below 0" in page.inner_text("#income")
    assert "survived" not in page.inner_text("main")


def test_agents_are_coloured_by_norm_and_pay_what_their_own_norm_says(opened, estates):
    page, end, frames = opened(estates), estates.periods[-1], estates.replay.history
    assert pixels(page, 0) == [NORM_COLOURS[int(norm)] for norm in frames["held"][0, -1]]
    assert len(set(pixels(page, 0))) == 3
    assert pixels(page, 1) == [ROLE_COLOURS[role] for role in frames["roles"][1, -1]]
    assert "rival 2 (free riders)" in page.inner_text(".legend")
    page.get_by_role("radio", name="role").check()
    assert pixels(page, 0) == [ROLE_COLOURS[role] for role in frames["roles"][0, -1]]
    moved = frames["agent_sanctioned"][0, -1] - frames["agent_earned"][0, -1]
    labels, kinds = set(), 2 * frames["held"][0, -1] + frames["roles"][0, -1]
    for cell, shown in hovered(page, [kinds.tolist().index(kind) for kind in range(6)]):
        changes = {label: float(x) for label, x in shown.items() if re.match(VERBS, label)}
        assert sum(changes.values()) == pytest.approx(moved[cell], abs=0.02)
        labels |= {label.split()[0] for label in changes}
    assert labels == {"gave", "got", "paid", "lost"}
    for section, answer in {
        "#rivals": end.holders[1].payoff,
        "#punishment": end.punishment.destroyed,
        "#free-riders": estates.free_riding.mirror.trial.payoff,
        "#costs": estates.free_riding.costs["farmer", "idler", 0.25],
    }.items():
        assert shows(page.inner_text(section), answer), section
    page.set_viewport_size({"width": 340, "height": 900})
    assert overflow(page) == 0


def test_drags_along_the_curve_select_nothing_and_never_freeze(opened, settlement):
    page = opened(settlement)
    page.locator(".timeline").scroll_into_view_if_needed()
    line = page.locator(".timeline .gridline").first.bounding_box()
    for start, end in (0.1, 0.9), (0.5, 0.2), (0.3, 1.1), (0.6, 0.4):
        page.mouse.move(line["x"] + start * line["width"], line["y"] - 10)
        page.mouse.down()
        page.mouse.move(line["x"] + end * line["width"], line["y"] + 15, steps=4)  # over the labels
        assert int(page.input_value(".slider")) == pytest.approx(159 * min(end, 1), abs=1)
        page.mouse.up()
        assert not page.evaluate("String(getSelection())")
    frame = page.input_value(".slider")
    page.mouse.move(line["x"], line["y"] - 10)
    assert page.input_value(".slider") == frame


def test_after_back_the_controls_agree_with_the_picture(opened, estates):
    page, frames = opened(estates), estates.replay.history
    page.locator(".slider").fill("2")
    for name in "role", "none":
        page.get_by_role("radio", name=name).check()
    page.goto("about:blank")
    page.go_back()
    page.wait_for_selector(READY)
    frame = int(page.input_value(".slider"))
    assert page.inner_text(".step") == f"step {frame + 1}"
    by_role, plain = (page.get_by_role("radio", name=n).is_checked() for n in ("role", "none"))
    colours, kinds = (ROLE_COLOURS, "roles") if by_role else (NORM_COLOURS, "held")
    assert pixels(page, 0) == [colours[int(kind)] for kind in frames[kinds][0, frame]]
    assert (pixels(page, 0, 0.1) == pixels(page, 0)) == plain


def test_a_layer_has_the_values_that_the_steps_earnings_came_from(opened, settlement):
    page, waste = opened(settlement), history(settlement, "cell_field")[0].numpy()
    page.locator(".slider").fill("3")
    foragers = (history(settlement, "roles")[0, 3] == 1).numpy()
    cells = np.flatnonzero(foragers & (waste[2] != waste[3]))[:2]
    assert len(cells) and "Before this step" not in page.inner_text(".inspector")
    for cell, shown in hovered(page, cells):
        assert float(shown["waste"]) == pytest.approx(waste[2, cell], abs=0.006)
        assert float(shown["earned"]) == pytest.approx(3 - float(shown["waste"]), abs=0.011)
        assert "Before this step\nwaste" in page.inner_text(".inspector")


def replayed(*changes):
    """A replay alone, as a page other than the report would get it."""
    config = load_config("settlement", "learning.steps=3", "engine=tensor", *changes, norm=NORM)
    player = LifetimePlayer(config.evaluator(), config.setting)
    return replay.record_replay(player, config.norm, 0)


def swapped_in(page, found):
    """In place of the report's own."""
    page.evaluate(
        """data => {
        const card = document.createElement("div");
        document.querySelector("#player").replaceWith(card);
        return (window.own = new Replay(card)).load(data);
    }""",
        json.loads(json.dumps(replay_data(found))),
    )


def follow(page, place):
    """The inspector's rows for the agent at that share of the picture's width."""
    canvas = page.locator(".world canvas").first
    x, y = np.multiply(place, canvas.bounding_box()["width"]).tolist()
    canvas.click(position={"x": x, "y": y})
    shown = inspected(page)
    moved = [float(x) for x in shown.values() if x[0] in "+-"]
    gained = float(shown["after sanctions"]) - float(shown["earned"])
    assert sum(moved) == pytest.approx(gained, abs=0.025)
    return shown


def test_a_large_grid_is_whole_and_a_neighbourhood_is_magnified_across_its_edge(opened, settlement):
    page, found = opened(settlement), replayed("grid.height=100", "grid.width=100")
    swapped_in(page, found)
    roles = found.history["roles"][0, -1].reshape(100, 100)
    assert sum(int(n.replace(",", "")) for n in inspected(page).values()) == 10_000
    follow(page, [0.995, 0.995])
    assert "row 99, column 99" in page.inner_text(".inspector")
    around = np.roll(roles, (3, 3), (0, 1))[:5, :5]
    magnified = page.locator(".magnifier").first.evaluate(
        """canvas => [0, 1, 2, 3, 4].flatMap(column => [0, 4].map(row => {
        const at = [column, row].map(n => ((n + 0.5) * canvas.width) / 5);
        return [...canvas.getContext("2d").getImageData(...at, 1, 1).data].slice(0, 3);
    }))"""
    )
    expected = [ImageColor.getrgb(ROLE_COLOURS[role]) for role in around[[0, 4]].T.ravel()]
    assert list(map(tuple, magnified)) == expected


def test_the_accounts_add_up_at_the_rim_of_a_corner(opened, settlement, monkeypatch):
    monkeypatch.setattr(replay, "MOST_SIDE", 8)
    page = opened(settlement)
    swapped_in(page, replayed())
    assert "64 of 100 agents" in page.inner_text(".replay")
    rim = [follow(page, [(column + 0.5) / 8, 7.5 / 8]) for column in range(8)]
    assert any("with agents not shown" in shown for shown in rim)


def test_a_hub_is_drawn_larger_and_its_degree_is_given(opened, settlement):
    page, found = opened(settlement), replayed("network.name=scale_free", "network.nodes=60")
    swapped_in(page, found)
    scene, hub = scene_of(found), found.degrees.argmax()
    assert scene.sizes[hub] > 2 * scene.sizes[found.degrees.argmin()]
    assert follow(page, scene.centres[hub])["degree"] == str(found.degrees[hub])
    assert page.locator(".magnifier").first.is_visible()


def test_data_can_be_swapped_without_leaks_and_the_newest_wins(opened, settlement, estates):
    page, small = opened(settlement), replayed()
    swapped_in(page, small)
    page.locator(".slider").fill("1")
    follow(page, [0.25, 0.15])
    sets = json.loads(json.dumps([replay_data(one) for one in (small, estates.replay)]))
    page.evaluate("sets => { window.sets = sets; return own.load(sets[0]) }", sets)
    assert page.inner_text(".step") == "step 2" and "row 1, column 2" in page.inner_text(
        ".inspector"
    )
    page.evaluate("Promise.all([own.load(sets[0]), own.load(sets[1])])")
    assert "rival 1" in page.inner_text(".legend") and "Agents by norm" in page.inner_text(
        ".inspector"
    )
    browser = page.context.new_cdp_session(page)

    def held_after(script):
        page.evaluate(f"async () => {{ {script} }}")
        browser.send("HeapProfiler.collectGarbage")
        return browser.send("Memory.getDOMCounters")

    swaps = "for (let n = 0; n < 10; n++) await own.load(sets[n % 2]);"
    before, after = held_after(swaps), held_after(swaps)
    assert after["jsEventListeners"] == before["jsEventListeners"]
    assert after["nodes"] <= before["nodes"]
    cycle = "const r = new Replay(document.createElement('p')); await r.load(sets[1]); r.destroy();"
    assert held_after(cycle)["jsEventListeners"] <= after["jsEventListeners"]


def test_the_contents_work_in_a_notebooks_frame(opened, settlement):
    page = opened(settlement)
    page.evaluate("frame => { document.body.innerHTML = frame }", settlement._repr_html_())
    frame = page.frame_locator("iframe")
    frame.locator(READY).wait_for()
    frame.get_by_role("link", name="Free riders").click()
    assert 0 <= frame.locator("#free-riders").evaluate("it => it.getBoundingClientRect().top") < 50


def test_the_replay_works_by_keyboard_alone(opened, settlement):
    """The last, since the tab keeps its false clock."""
    page = opened(settlement)
    page.clock.install()

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    page.locator("nav a").last.focus()
    press("Tab", "Tab", "ArrowRight", "ArrowDown", "ArrowDown", "ArrowLeft", "ArrowLeft")
    assert "row 2, column 0" in page.inner_text(".inspector")
    press("Tab", "Tab", "Enter")
    page.clock.run_for(1000)
    assert page.inner_text(".play") == "Pause"
    press("Space")
    paused = page.input_value(".slider")
    page.clock.run_for(1000)
    assert 5 < int(paused) == int(page.input_value(".slider")) < 159
    press("Tab", "Tab", "Home", "ArrowRight")
    assert page.inner_text(".step") == "step 2"
    press("End", "ArrowLeft", "Shift+Tab", "Shift+Tab", "Enter")
    page.clock.run_for(1000)
    assert (page.inner_text(".step"), page.inner_text(".play")) == ("step 200", "Play")
