"""report.html in headless Chromium, opened as a local file."""

import re
import shutil
from dataclasses import dataclass

import networkx as nx
import pytest

import torchnorms as tn
from torchnorms.explanation.report import sentences
from torchnorms.model.statistics import Estimate
from torchnorms.plotting.style import ROLE_COLOURS

NORM = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}
SCRIPT, BREAKOUT = "<script>", '"></script><img src=x onerror=alert(1)>{{7*7}}'


@dataclass(frozen=True)
class Markup(tn.Game):
    roles, steps, field_name = (SCRIPT, BREAKOUT), 12, "<b>field</b>"

    def earn(self, field, day):
        return 2 * day.plays(SCRIPT), field + day.plays(BREAKOUT)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report, which may raise no error, open no dialog and ask for nothing but itself."""
    page, path, events = (
        browser.new_page(offline=True, has_touch=True),
        tmp_path / "report.html",
        [],
    )
    page.set_default_timeout(10_000)
    page.on("request", lambda request: events.append(request.url))
    page.on("pageerror", lambda error: events.append(error))
    page.on("console", lambda message: message.type == "error" and events.append(message.text))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))

    def opened(explanation, width=1280):
        explanation.save_report(path)
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert events == [path.as_uri()]


@pytest.fixture(scope="module")
def settlement():
    settings = "learning.steps=200", "evaluation.replicates=4", "grid.height=6"
    sanctioning = {"punisher_share": 0.9, "non_enforcers": 0.1}
    return tn.explain(tn.evaluate("settlement", *settings, norm=NORM, sanctioning=sanctioning))


def history(explanation, name):
    """The replayed lifetime simulated whole: [with and without the norm, steps, ...]."""
    config = explanation.result.config
    laws = {key: getattr(config, key) for key in ("learning", "topology", "sanctioning")}
    norms, seeds = [explanation.norm, None], [explanation.replay.seed]
    return tn.simulate(config.game, norms, seeds, record=[name], **laws).history[name][:, 0]


def pixels(page, side, offset=0.5):
    """The colour at that share of each cell's width and height, on a grid of 6×10."""
    return (
        page.locator("canvas")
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
        page.locator("#slider").fill(str(frame))
        step = int(page.inner_text("#step").removeprefix("step "))
        for side in 0, 1:
            held = zip(roles[side, step - 1], enforces, strict=True)
            assert pixels(page, side) == [ROLE_COLOURS[r] if e else "#FFFFFF" for r, e in held]
    assert page.locator(".now").all_inner_texts() == [
        f"{payoff:.2f}" for payoff in history(settlement, "payoff")[:, step - 1]
    ]
    curve = page.locator("#timeline polyline").first.bounding_box()
    cursor = page.locator("#cursor").bounding_box()
    assert (cursor["x"] - curve["x"]) / curve["width"] == pytest.approx(120 / 159, abs=0.01)
    page.mouse.click(curve["x"] + curve["width"] * 40 / 159, cursor["y"] + 20)
    assert int(page.input_value("#slider")) == pytest.approx(40, abs=1)


def test_waste_is_a_layer_that_can_be_turned_off(opened, settlement):
    page, waste = opened(settlement), history(settlement, "cell_field")[1, -1]
    corners = pixels(page, 1, 0.1)
    assert int(corners[waste.argmax()][1:], 16) < int(corners[waste.argmin()][1:], 16)
    page.get_by_label("waste").uncheck()
    assert pixels(page, 1, 0.1) == [ROLE_COLOURS[r] for r in history(settlement, "roles")[1, -1]]


def test_hovering_shows_an_agents_values_and_transfers(opened, settlement):
    page, names = opened(settlement), ["values", "agent_earned", "agent_sanctioned"]
    page.locator("#slider").fill("8")
    values, before, after = (history(settlement, name)[0, 8] for name in names)
    canvas = page.locator("canvas").first
    pitch, verbs = canvas.bounding_box()["width"] / 10, set()
    for cell in range(0, 60, 4):
        row, column = divmod(cell, 10)
        canvas.hover(position={"x": (column + 0.5) * pitch, "y": (row + 0.5) * pitch})
        assert f"row {row}, column {column}" in page.inner_text(".inspector")
        shown = inspected(page)
        assert [shown[role] for role in settlement.norm.roles] == [f"{v:.2f}" for v in values[cell]]
        moved = {label: float(x) for label, x in shown.items() if x[0] in "+-"}
        assert sum(moved.values()) == pytest.approx(float(after[cell] - before[cell]), abs=0.02)
        verbs |= {label.split()[0] for label in moved}
    assert verbs == {"gave", "got", "took", "lost"}


def test_the_replay_works_by_keyboard_alone(opened, settlement):
    page = opened(settlement)
    page.clock.install()

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    press("Tab", "Tab", "ArrowRight", "ArrowDown", "ArrowDown", "ArrowLeft", "ArrowLeft")
    assert "row 2, column 0" in page.inner_text(".inspector")
    press("Tab", "Tab", "Enter")
    page.clock.run_for(1000)
    assert page.inner_text("#play") == "Pause"
    press("Space")
    paused = page.input_value("#slider")
    page.clock.run_for(1000)
    assert 5 < int(paused) == int(page.input_value("#slider")) < 159
    press("Tab", "Home", "ArrowRight")
    assert page.inner_text("#step") == "step 2"
    press("End", "ArrowLeft", "Shift+Tab", "Enter")
    page.clock.run_for(1000)
    assert (page.inner_text("#step"), page.inner_text("#play")) == ("step 200", "Play")


def test_the_page_opens_with_findings_and_keeps_the_rules_in_one_order(opened, settlement):
    page = opened(settlement)
    assert "hunters discourage foragers" in page.inner_text("#findings p")
    assert "The loss to raids is" in page.inner_text("#income")
    targets = [f"{rule.target}s" for rule in settlement.variations]
    assert targets != [f"{rule.target}s" for rule in settlement.norm.rules]
    for part in "norm", "findings", "losses", "timing", "payments", "uses", "ranges", "front":
        assert sorted(targets, key=page.inner_text(f"#{part}").index) == targets, part
    assert sorted(targets, key=str(settlement).index) == targets


def test_a_clicked_agent_is_followed_until_it_is_let_go(opened, settlement):
    page = opened(settlement)
    canvas, corner = page.locator("canvas").first, {"x": 5, "y": 5}
    canvas.click(position=corner)
    page.locator("canvas").last.hover()
    page.click("#play")
    assert "row 0, column 0" in page.inner_text(".inspector")
    page.keyboard.press("Escape")
    assert "Agents by role" in page.inner_text(".inspector")
    for let_go in lambda: canvas.tap(position=corner), lambda: page.tap("#release"):
        canvas.tap(position=corner)
        assert "row 0, column 0" in page.inner_text(".inspector")
        let_go()
        assert "Agents by role" in page.inner_text(".inspector")


def test_a_finger_scrolls_over_the_curve_and_drags_only_sideways(opened, settlement):
    page = opened(settlement, width=360)
    screen = page.context.new_cdp_session(page)

    def swipe(across, down):
        page.locator("#timeline").evaluate("it => it.scrollIntoView({block: 'center'})")
        box, top = page.locator("#timeline .plot").bounding_box(), page.evaluate("scrollY")
        for n in range(6):
            point = {"x": box["x"] + 20 + n * across, "y": box["y"] + 50 + n * down}
            kind = "touchMove" if n else "touchStart"
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        return top, (20 + 5 * across) / box["width"]

    _, share = swipe(20, 0)
    frame = int(page.input_value("#slider"))
    assert frame == pytest.approx(159 * share, abs=1)
    top, _ = swipe(2, -20)
    page.wait_for_function("top => scrollY > top", arg=top)
    assert int(page.input_value("#slider")) == frame


@pytest.mark.parametrize("width", [360, 920])
def test_an_agents_values_are_whole_and_move_no_control(opened, settlement, width):
    page = opened(settlement, width)
    page.locator("#slider").fill("8")
    place = "document.getElementById('play').getBoundingClientRect().top + scrollY"
    before = page.evaluate(place)
    page.locator("canvas").first.click()
    for inspector in page.locator(".inspector").all():
        outer, last = inspector.bounding_box(), inspector.locator("div").last.bounding_box()
        assert last["y"] + last["height"] <= outer["y"] + outer["height"] + 1
        assert inspector.evaluate("it => it.scrollWidth <= it.clientWidth")
    assert page.evaluate(place) == pytest.approx(before, abs=1)


def test_the_page_fits_a_phone(opened, settlement):
    page = opened(settlement, width=340)
    assert overflow(page) == 0
    one, other = (canvas.bounding_box() for canvas in page.locator("canvas").all())
    assert one["y"] == other["y"]
    assert one["width"] > 130
    assert min(track.bounding_box()["width"] for track in page.locator(".track").all()) > 50


def test_names_that_look_like_markup_stay_text(opened):
    graph = nx.Graph([("</script><h1>", "<!--<script>"), ("<!--<script>", "c")])
    graph.add_node("alone")
    norm = {SCRIPT: {BREAKOUT: 0.5}}
    result = tn.evaluate(Markup(), "evaluation.replicates=2", norm=norm, topology=tn.Network(graph))
    page = opened(tn.explain(result), width=340)
    assert f"<script>s ought to encourage {BREAKOUT}s by 0.50" in page.inner_text("#norm")
    page.locator("canvas").first.focus()
    assert "at node </script><h1>" in page.inner_text(".inspector")
    assert {SCRIPT, BREAKOUT, "<b>field</b> left here"} < inspected(page).keys()
    assert [page.locator(tag).count() for tag in ("script", "img", "h1")] == [2, 0, 1]
    assert overflow(page) == 0


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"learning": {"steps": 1}}, "What these agents do without a norm"),
        ({"layout": ["cleaner", "hunter"] * 50}, "Learners without a norm earn"),
        ({"grid": {"height": 40, "width": 50}, "norm": NORM}, "Only a corner of the grid"),
        ({"network": {"nodes": 450}, "norm": NORM}, "Only the part around"),
        ({"sanctioning": {"non_enforcers": 1}, "norm": NORM}, "Nobody enforces"),
    ],
)
def test_other_kinds_of_run_have_a_page(opened, settings, said):
    config = {"game": {"name": "settlement"}, "learning": {"steps": 6}}
    page = opened(tn.explain(tn.evaluate(config, "evaluation.replicates=1", **settings)))
    assert said in page.inner_text("main")
    page.locator("canvas").first.press("ArrowRight")
    assert "earned" in inspected(page)
    assert not {"nan", "NaN", "None", "undefined"} & set(page.inner_text("main").split())
