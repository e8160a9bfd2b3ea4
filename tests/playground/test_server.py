"""The playground's server, asked as its page asks it, and its command."""

import base64
import http.client
import io
import json
import shlex
import signal
import socket
import subprocess
import sys
import threading
import zipfile
from urllib.parse import urlsplit

import pytest

import torchnorms as tn
from torchnorms.explanation.report.sentences import estimate
from torchnorms.playground.worker import Task, Worker

NORM = {"hunter": {"forager": -2.28, "cleaner": 0.57}}
SMALL = "learning.steps=12", "evaluation.replicates=11", "engine=tensor"


def response(address, name="", body=None, path=None, **headers):
    url = urlsplit(address)
    connection = http.client.HTTPConnection(url.hostname, url.port)
    headers = {"Content-Type": "application/json", **headers}
    connection.request("POST" if body else "GET", path or url.path + name, body, headers)
    with connection.getresponse() as found:
        return found.status, found.read()


def asked(server, kind="play", changes=(), norm=NORM, **more):
    """The last of each part of the answer."""
    body = json.dumps({"page": "one", "changes": dict(changes), "norm": norm, **more})
    lines = response(server.address, kind, body)[1].splitlines()
    return {name: part for line in lines for name, part in json.loads(line).items()}


def assert_same(figures, result):
    for side, entry in zip(figures["sides"], (result.best, result.baseline), strict=True):
        for name, found in ("payoff", entry.payoff), ("gini", entry.measures["gini"]):
            assert (side[name]["mean"], tuple(side[name]["ci95"])) == (found.mean, found.ci95)
        assert side["roles"] == list(entry.role_shares.values())


def of_command(answer):
    return tn.evaluate(*shlex.split(answer["command"])[2:])


@pytest.fixture(scope="module")
def server(serving):
    with serving("settlement", *SMALL, "norm.hunter.soldier=1", "grid.height=5") as server:
        yield server


def test_only_its_own_host_and_token_are_answered(server):
    url = urlsplit(server.address)
    assert url.hostname == "127.0.0.1"
    assert response(server.address)[0] == 200
    assert response(server.address, Host=f"localhost:{url.port}")[0] == 200
    assert response(server.address, Host=f"other.example:{url.port}")[0] == 403
    for path in "/", "/main.js", url.path[:-2] + "/", "/%C3%A9/":
        assert response(server.address, path=path)[0] == 403
    assert response(server.address, "../server.py")[0] == 404
    assert response(server.address, "play", "[]")[0] == 400
    assert response(server.address, "play", "{}" + " " * 100_000)[0] == 413


@pytest.mark.parametrize(
    ("changes", "norm", "key", "said"),
    [
        ({"game.name": "mine.py:Game"}, {}, "game.name", "allowed: settlement, pasture"),
        ({"network.file": "edges.csv"}, {}, "network.file", "not a control"),
        ({"evolution.start": 3}, {}, "evolution.start", "not a control"),
        ({"output": "there"}, {}, "output", "not a control"),
        ({"sanctioning.non_enforcers": "map.csv"}, {}, "sanctioning.non_enforcers", "a number"),
        ({"game.hunt": "${seed}"}, {}, "game.hunt", "a number"),
        ({"shocks": [{"step": 1, "game.hunt": "${seed}"}]}, {}, "shocks", "listed choices"),
        ({}, "runs/other", "norm", "must be a dict"),
        ({}, {"": "runs/other"}, "norm", "listed choices"),
        ({}, {"tax": {"per": "${seed}", "rules": {}}}, "norm", "listed choices"),
        ({"game.attack_probability": 2}, {}, "game.attack_probability", "from 0 to 1"),
        ({"grid.width": 129}, {}, "grid.width", "from 3 to 128"),
        ({"grid.width": 128, "learning.steps": 10**5}, {}, "learning.steps", "500,000,000"),
    ],
)
def test_a_page_gives_only_numbers_and_choices_within_limits(server, changes, norm, key, said):
    (problem,) = asked(server, "play", changes, norm)["problems"]
    assert problem["key"] == key and said in problem["message"]


def test_the_figures_and_a_sliders_curve_are_those_of_evaluate(server):
    changes = {"rivals.shares": 0.2, "network.nodes": 20, "topology": "scale_free", "rivals": True}
    answer = asked(server, "play", changes, sliders=[[["hunter", "cleaner"], 2]])
    words = "network.name=scale_free", "network.nodes=20", "rivals.shares=0.2", *SMALL
    expected = tn.evaluate("settlement", *words, "evaluation.measures=gini", norm=NORM)
    assert_same(answer["figures"], expected)
    assert_same(answer["figures"], of_command(answer))
    taking = tn.evaluate("settlement", *words, "norm.hunter.cleaner=-2", norm=NORM)
    assert answer["slider"][1][0] == pytest.approx(taking.best.payoff.mean, rel=1e-12)


@pytest.mark.parametrize(
    "words",
    [
        ["approach=altruist"],
        ["approach=global", "output=there"],
        ["evolution.environments=[{waste_max: 0}, {network.name: complete, network.nodes: 9}]"],
    ],
)
def test_any_config_opens_and_its_command_has_its_figures(serving, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with serving("settlement", *SMALL, *words) as server:
        answer = asked(server, "play", {"evaluation.replicates": 2, "learning.steps": 4})
    assert answer["end"] == "done"
    assert_same(answer["figures"], result := of_command(answer))
    assert result.config.learning.altruism == (words == ["approach=altruist"])


def test_a_run_folder_opens_on_its_best_norm_and_its_front(serving, tmp_path):
    search = "evolution.runs=1", "evolution.budget=40", "evolution.complexity_penalty=0"
    result = tn.evolve("settlement", *SMALL, *search, output=tmp_path / "run")
    with serving(tmp_path / "run") as server:
        opening = asked(server, "open")["opening"]
        figures = asked(server, norm=opening["norm"])["figures"]
    assert opening["norm"] == result.best.norm.to_dict() != {}
    assert [row["norm"] for row in opening["front"]] == [e.norm.to_dict() for e in result.front]
    assert figures["sides"][0]["payoff"]["mean"] == result.best.payoff.mean


def test_a_search_finds_what_train_does_from_that_norm(server):
    changes, clauses = {"evolution.runs": 1, "evolution.budget": 24}, {"tax": {"per": "income"}}
    front = asked(server, "search", changes, clauses=clauses)["front"]
    search = {"runs": 1, "budget": 24, "start": NORM, "clauses": clauses}
    result = tn.evolve("settlement", *SMALL, "grid.height=5", evolution=search)
    expected = [(entry.norm.to_dict(), estimate(entry.payoff)) for entry in result.front]
    assert [(row["norm"], row["payoff"]["said"]) for row in front] == expected


def test_a_users_error_is_shown_and_their_game_is_exported_whole(serving, shop, tmp_path):
    with serving(shop, "engine=tensor") as server:
        (problem,) = asked(server, "play", {"game.bonus": 13}, {})["problems"]
        assert "shop.py, line 17: ZeroDivisionError" in problem["message"]
        export = asked(server, "export", {"game.bonus": 1}, {"Clerk": {"=idler": 0.5}})
    zipfile.ZipFile(io.BytesIO(base64.b64decode(export["content"]))).extractall(tmp_path / "kept")
    shop.with_name("wages.py").unlink()
    best = tn.evaluate(tmp_path / "kept/playground.yaml").best
    assert best.payoff.mean == 3 and best.norm.to_dict() == {"Clerk": {"=idler": 0.5}}


def test_a_newer_request_drops_its_own_pages_older_one_and_goes_before_a_search():
    worker, done = Worker(), []

    def submit(page, kind, name, then=lambda: None):
        def work(task):
            for piece in 1, 2:
                then()
                task.check()
                done.append(f"{name}{piece}")
                yield {}

        worker.submit(task := Task(page, kind, work))
        return task

    search = submit("a", "search", "search")
    submit("b", "play", "other")
    submit("a", "play", "waiting")
    submit("a", "play", "running", lambda: submit("a", "play", "newest"))
    (thread := threading.Thread(target=worker.work)).start()
    while "end" not in search.messages.get():
        pass
    worker.is_closed = True
    thread.join()
    assert done == ["newest1", "other1", "newest2", "other2", "search1", "search2"]


def test_a_port_in_use_gets_one_line(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, out, err = command("play", "--port", taken.getsockname()[1])
    assert (status, out, err.count("\n")) == (2, "", 1) and "in use" in err


@pytest.mark.long
def test_the_command_prints_its_address_and_ctrl_c_ends_it_in_mid_search(root):
    words = [sys.executable, "-m", "torchnorms", "play", *SMALL, "--port", "0", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, cwd=root, text=True, **pipes) as process:
        try:
            url = urlsplit(next(line for line in process.stdout if line.startswith("http")).strip())
            connection = http.client.HTTPConnection(url.hostname, url.port)
            body = json.dumps({"changes": {"evolution.budget": 100_000}, "norm": {}})
            connection.request(
                "POST", f"{url.path}search", body, {"Content-Type": "application/json"}
            )
            stream = connection.getresponse()
            assert b"generation" in stream.readline()
            process.send_signal(signal.SIGINT)
            assert (process.wait(60), process.stderr.read()) == (130, "Interrupted.\n")
            stream.close()
        finally:
            process.kill()
