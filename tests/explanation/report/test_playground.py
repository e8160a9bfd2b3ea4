"""The playground's page in headless Chromium."""

import shlex

import pytest

import torchnorms as tn
from torchnorms.config.trees import dotted
from torchnorms.explanation.report.sentences import estimate

PAPER = {"hunter": {"forager": -2.28, "cleaner": 0.57, "soldier": 0.42}}
SMALL = "learning.steps=4", "evaluation.replicates=3", "grid.height=5", "engine=tensor"
MARKUP = "<img src=x onerror=alert(1)>:1"
GAME = f"""
import torchnorms as tn

class Markup(tn.Game):
    '''<b>About</b>'''
    roles, steps, field_name = ({MARKUP!r}, "__proto__"), 4, "<i>field</i>"

    def earn(self, field, day):
        return 2 * day.plays("__proto__"), field + 1
"""


@pytest.fixture(scope="module")
def server(serving):
    with serving("settlement", *SMALL) as server:
        yield server


@pytest.fixture(scope="module")
def tab(browser):
    page, events = browser.new_page(has_touch=True, reduced_motion="reduce"), []
    page.set_default_timeout(30_000)
    page.on("request", lambda one: "//127.0.0.1:" in one.url or events.append(one.url))
    page.on("pageerror", lambda error: events.append(error))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    return page, events


@pytest.fixture
def page(tab, server):
    """It may raise no error, open no dialog and ask nothing of another host."""
    page, events = tab
    events.clear()
    page.set_viewport_size({"width": 1280, "height": 900})
    page.goto(server.address)
    yield page
    page.goto("about:blank")
    assert events == []


def played(page):
    """What the page's command gives, which must be what the page shows."""
    page.wait_for_selector("#figures[aria-busy=false][data-refined=true]", state="attached")
    command, payoff, tiles = page.evaluate(
        "['command', 'payoff', 'tiles'].map((id) => document.getElementById(id).textContent)"
    )
    result = tn.evaluate(*shlex.split(command)[2:])
    assert payoff == estimate(result.best.payoff)
    assert estimate(result.best.measures["gini"]) in tiles
    return result


def norm(page):
    return played(page).best.norm.to_dict()


def cell(page, label):
    return page.get_by_label(label, exact=True)


def drag(page, slider, *shares):
    slider.scroll_into_view_if_needed()
    box = slider.bounding_box()
    for number, share in enumerate(shares):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
        if number == 0:
            page.mouse.down()
    page.mouse.up()


def test_it_opens_on_the_papers_norm_with_every_picture(page):
    assert norm(page) == PAPER
    assert "Hunters ought to discourage foragers by 2.28." in page.inner_text("#editor")
    page.wait_for_selector("#lifetime[aria-busy=false]")
    assert page.locator(".picture:not(.stale) .own").count() == 3
    assert page.locator("#payoff-curve polyline").count() == 2
    assert page.locator("#role-curves polygon").count() == 4
    assert page.locator("#player .world:visible").count() == 2
    page.get_by_role("button", name="Paper: settlement 2").click()
    result = played(page)
    assert (result.best.rules, result.config.game.waste_max) == (2, 6)


def test_the_matrix_is_edited_by_keyboard_mouse_and_touch(page):
    cell(page, "cleaner to hunter").press_sequentially("-0.25")
    cell(page, "hunter to cleaner").press("ArrowUp")
    page.get_by_label("Remove the rule, hunter to soldier").click()
    page.set_viewport_size({"width": 360, "height": 700})
    cell(page, "soldier to forager").tap()
    slider = page.get_by_label("Slider, soldier to forager")
    slider.tap(position={"x": slider.bounding_box()["width"] - 2, "y": 30})
    assert norm(page) == {
        "cleaner": {"hunter": -0.25},
        "hunter": {"forager": -2.28, "cleaner": 0.67},
        "soldier": {"forager": 6},
    }
    assert page.evaluate("document.documentElement.scrollWidth - innerWidth") == 0


def test_each_drag_is_one_step_of_back_and_the_address_holds_the_state(page):
    slider = page.get_by_label("Slider, hunter to cleaner")
    for shares in (0.6, 0.9, 0), (0.02, 0.5, 1), (0.98, 0.7, 0):
        drag(page, slider, *shares)
        assert norm(page)["hunter"]["cleaner"] == 12 * shares[-1] - 6
    assert page.evaluate("String(getSelection())") == ""
    page.go_back()
    assert norm(page)["hunter"]["cleaner"] == 6
    page.reload()
    assert norm(page)["hunter"]["cleaner"] == 6
    assert (slider.input_value(), cell(page, "hunter to cleaner").input_value()) == ("1", "6")
    page.go_back(), page.go_back()
    assert norm(page) == PAPER and cell(page, "hunter to cleaner").input_value() == "0.57"
    page.goto(page.url + "#%7B%22changes")
    page.get_by_text("This address is cut short").wait_for()


def test_each_control_changes_its_key(page):
    played(page)
    page.evaluate("document.querySelectorAll('details').forEach((one) => (one.open = true))")
    page.locator("[data-key=rivals] input").check()
    page.locator("[data-key='learning.name'] select").select_option("softmax")
    played(page)
    moved = page.locator(".control:has([type=range])").evaluate_all(
        """(all) => all.map((one) => {
            const [slider, box] = one.querySelectorAll("input");
            slider.value === slider.max ? slider.stepDown() : slider.stepUp();
            slider.dispatchEvent(new Event("input"));
            return [one.dataset.key, Number(box.value)];
        })"""
    )
    page.locator("[data-key='sanctioning.order'] select").select_option("fixed")
    page.locator("[data-key='grid.wrap'] input").uncheck()
    expected = dict(moved) | {"sanctioning.order": "fixed", "grid.wrap": False}
    keys = dotted(played(page).settings)
    assert {key: keys[key] for key in expected} == expected | {"rivals.shares": [0.11]}
    assert {"learning.temperature", "game.hunt", "seed", "sanctioning.confusion"} < expected.keys()
    assert keys["grid.height"] == 6 and "Still hold the norm" in page.inner_text("#tiles")

    assert page.locator(".control small").filter(has_not_text=".").count() == 0
    assert 0 < keys["sanctioning.non_enforcers"] < 0.1

    page.get_by_label("Reset hunt", exact=True).click()
    page.locator("[data-key=topology] select").select_option("small_world")
    page.get_by_label("nodes", exact=True).fill("30")
    page.get_by_role("button", name="Add a shock").click()
    page.get_by_label("Number of shock 1").select_option("game.hunt")
    page.get_by_label("Value of shock 1").fill("1.5")
    config = played(page).config
    assert (config.topology.cells, config.game.hunt) == (30, 6)
    assert config.keys["shocks"] == [{"step": 2, "game.hunt": 1.5}]
    page.locator("[data-key='game.name'] select").select_option("pasture")
    assert norm(page) == {"worker": {"greedy": -3.06, "considerate": -2.4}}
    page.wait_for_selector(".rule:nth-child(2) .picture:not(.stale)")


def test_a_clause_is_added_given_terms_and_a_rule_and_removed(page):
    page.get_by_role("button", name="Add a clause").click()
    cell(page, "hunter to cleaner in clause_1").fill("0.15")
    page.get_by_text("Hunters ought to share 15% of their income among the cleaners").wait_for()
    page.get_by_label("Applies, clause_1").select_option("waste")
    page.get_by_label("below, clause_1").fill("0.5")
    page.locator(".clause").get_by_text("nothing is both above 1 and below 0.5").wait_for()
    page.get_by_label("above, clause_1").fill("")
    page.get_by_label("Amounts, clause_1").select_option("")
    page.get_by_label("split among").uncheck()
    clause = {"when": "waste", "below": 0.5, "rules": {"hunter": {"cleaner": 0.15}}}
    assert norm(page) == PAPER | {"clause_1": clause}
    page.wait_for_selector(".clause .picture:not(.stale) .own", state="attached")
    page.get_by_label("Remove clause_1").click()
    assert norm(page) == PAPER


def test_a_bad_value_gets_its_message_beside_its_control(page):
    control = page.locator("[data-key='game.attack_probability']")
    for text, said in ("2", "must be a number from 0 to 1, not 2"), ("0,5", "is not a number"):
        control.locator(".number").fill(text)
        page.keyboard.press("Enter")
        control.get_by_text(said).wait_for()
    control.locator(".number").fill("0.25")
    assert played(page).config.game.attack_probability == 0.25
    assert page.locator(".problem:visible").count() == 0


def test_a_search_is_watched_and_stopped_and_a_norm_of_its_front_is_loaded(page):
    page.get_by_role("button", name="An income tax").click()
    page.get_by_label("runs", exact=True).fill("1")
    page.get_by_label("budget", exact=True).fill("100000")
    page.get_by_role("button", name="Search").click()
    page.locator("#front").get_by_text("score").first.wait_for()
    page.get_by_role("button", name="Stop", exact=True).click()
    page.get_by_text("These payoffs are from fresh lifetimes").wait_for()
    row = page.locator("#front li").last
    row.get_by_role("button").click()
    best = played(page).best
    assert row.locator(".figure").inner_text() == estimate(best.payoff)
    assert row.locator("p").inner_text() == " ".join(f"{one}." for one in best.norm.sentences())


def test_the_exported_config_prints_the_pages_figures(page, tmp_path):
    page.get_by_label("hunt", exact=True).fill("7")
    shown = played(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the config").click()
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    assert str(tn.evaluate(path)) == str(shown) and shown.config.game.hunt == 7


def test_names_stay_text_and_the_page_says_when_the_server_has_gone(page, serving, tmp_path):
    (tmp_path / "markup.py").write_text(GAME)
    (tmp_path / "markup.yaml").write_text("game: {name: markup.py:Markup}")
    with serving(tmp_path / "markup.yaml", *SMALL) as server:
        page.goto(server.address)
        cell(page, f"__proto__ to {MARKUP}").fill("0.5")
        assert norm(page) == {"__proto__": {MARKUP: 0.5}}
        page.wait_for_selector("#lifetime[aria-busy=false]")
        assert page.locator("img").count() == 0 and page.inner_text("#about") == "<b>About</b>"
        assert page.is_hidden("#gone")
    cell(page, f"__proto__ to {MARKUP}").fill("1")
    page.get_by_text("The server has gone").wait_for()
