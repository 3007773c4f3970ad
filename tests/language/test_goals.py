import json
import pickle
import socket
import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from bt_exec import TaskError, load_task
from bt_exec.language import Question, chat, goal_from_words
from tests.language.server import drips, goal, responds, says

GOOD = goal("at(gear, shelf)")
ANSWER = '{"goal": ["at(gear, shelf)"], "question": null}'
DRAFT = '{"goal": ["at(gear, jig)"], "question": null}'
KEY = "sk-proj-" + "Zq7/x9Lm2+" * 12


@pytest.fixture
def ask(task):
    return lambda server, **more: goal_from_words(load_task(task), "shelve it", url=server.url, model="tiny", **more)


@pytest.fixture
def waits(monkeypatch):
    waited = []
    monkeypatch.setattr(chat, "time", SimpleNamespace(sleep=waited.append, time=time.time))
    return waited


def test_the_model_is_shown_the_world_and_not_the_old_goal(serve, ask):
    server = serve(goal("(AT Gear Shelf)", "at(gear,shelf)", "not holding(_)"))
    assert ask(server, believed=["holding(gear)"], key="secret") == ["at(gear, shelf)", "not holding(_)"]
    (request,) = server.requests
    assert (request["path"], request["model"], request["key"]) == ("/v1/chat/completions", "tiny", "Bearer secret")
    assert request["response_format"]["json_schema"]["schema"]["required"] == ["goal", "question"]
    system, user = (message["content"] for message in request["messages"])
    assert {"at(part, station)", "shelf: station", "holding(gear)"} <= set(system.splitlines())
    assert "at(gear" not in system and user == "shelve it"


@pytest.mark.parametrize(
    "response",
    [
        says(f"```json\n{ANSWER}\n```"),
        says(f"Sure {{x}}! First I thought {DRAFT}, but no:\n```\n{ANSWER}\n```\nAnything else?"),
        says(f'<think>Perhaps {DRAFT}, or {{"goal": [</think>{ANSWER}'),
        says(f"Perhaps {DRAFT}</think>\n\n{ANSWER}"),
        says(ANSWER, reasoning_content=DRAFT),
        says({"goal": ["at(gear, shelf)"]}),
        says({"why": {"because": "so"}, "goal": ["at(gear, shelf)"], "question": ""}),
        responds(200, {"choices": [{"message": {"content": [{"type": "text", "text": ANSWER}]}}]}),
    ],
)
def test_the_answer_is_found_however_it_is_wrapped(serve, ask, response):
    assert ask(server := serve(response)) == ["at(gear, shelf)"]
    assert len(server.requests) == 1 and server.requests[0]["key"] is None


@pytest.mark.parametrize(
    ("response", "told"),
    [
        (goal("at(gear, shelff)"), "did you mean 'shelf'"),
        (goal("at(shelf, gear)"), "shelf"),
        (goal("holding(gear)", "not holding(gear)"), "both holding(gear) and not"),
        (says({"goal": "at(gear, jig)"}), "list of strings"),
        (says("I would move the gear."), "no JSON object"),
        (says(None), "no JSON object"),
        (says(DRAFT, finish="length"), "cut off"),
        (says(f'{DRAFT} No, rather: {{"goal": ["at(gear, sh'), "unfinished"),
        (says(f"<think>Perhaps {DRAFT}"), "no JSON object"),
        (says('{"goal": ' + "[" * 50_000), "unfinished"),
    ],
)
def test_an_error_goes_back_at_most_twice(serve, ask, response, told):
    assert ask(server := serve(response, response, GOOD)) == ["at(gear, shelf)"]
    assert [message["role"] for message in server.requests[2]["messages"][2:]] == ["assistant", "user"] * 2
    assert told in server.requests[1]["messages"][-1]["content"]
    with pytest.raises(TaskError, match="no valid goal in 3 tries"):
        ask(server := serve(response))
    assert len(server.requests) == 3


def test_a_question_or_an_empty_goal_is_final(serve, ask):
    with pytest.raises(Question, match="the model asks: Which shelf") as raised:
        ask(serve(goal("at(gear, shelf)", question="Which shelf?"), GOOD))
    assert pickle.loads(pickle.dumps(raised.value)).question == "Which shelf?"
    with pytest.raises(TaskError, match="empty goal"):
        ask(serve(goal(), GOOD))


def test_numbers_are_shown_and_may_be_compared(serve):
    task = load_task("examples/rover/problem.pddl")
    fluent, value = next(iter(task.init.numbers.items()))
    server = serve(goal(f"{fluent} >= 1234567.25"))
    found = goal_from_words(task, "charge", url=server.url, model="tiny")
    assert task.with_goal(found).goals[0].right == 1234567.25
    assert f"{fluent} = {value:g}" in server.requests[0]["messages"][0]["content"]


@pytest.mark.parametrize("status", [400, 422, 500])
def test_a_server_with_no_schemas_is_asked_plainly(serve, ask, status):
    server = serve(responds(status, {"error": "no response_format"}), goal("nonsense"), GOOD)
    assert ask(server) == ["at(gear, shelf)"]
    assert ["response_format" in request for request in server.requests] == [True, False, False]


def test_a_busy_server_is_given_the_time_that_it_asks(serve, ask, waits):
    later = formatdate(time.time() + 30, usegmt=True)
    server = serve(responds(429, Retry_After=7), responds(503, Retry_After=later), responds(200, "{", missing=9), GOOD)
    assert ask(server) == ["at(gear, shelf)"]
    assert waits == [7, pytest.approx(25, abs=5), 4]
    assert all("response_format" in request for request in server.requests)


@pytest.mark.parametrize(
    ("response", "words", "requests"),
    [
        (responds(429, Retry_After="soon"), "answered 429, on each of 4 tries", 4),
        (responds(429, Retry_After=3600), "a wait of 3600 s", 1),
        (responds(400, {"error": {"message": "context is full"}}), "answered 400 (context is full)", 2),
        (responds(401), "check the key in BT_EXEC_LLM_KEY", 1),
        (responds(404), "ends in /v1", 1),
        (responds(307, Location="/elsewhere"), "it redirects", 1),
        (responds(200, "<html>Welcome</html>"), "no chat completion (<html>Welcome</html>)", 1),
        (responds(200, {"choices": []}), "no chat completion", 1),
        (lambda handler: None, "cut off its response", 4),
    ],
)
def test_a_server_s_fault_is_named(serve, ask, waits, response, words, requests):
    with pytest.raises(TaskError) as raised:
        ask(server := serve(response))
    assert words in str(raised.value) and len(server.requests) == requests


def test_a_reply_that_never_ends_times_out(serve, ask):
    with pytest.raises(TaskError, match=r"no reply in 0\.2 s"):
        ask(serve(drips), timeout=0.2)


def test_a_server_that_is_not_there_is_named(ask):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(TaskError, match="cannot be reached: Connection refused"):
            ask(SimpleNamespace(url=f"http://127.0.0.1:{closed.getsockname()[1]}"))


@pytest.mark.parametrize("url", ["", "localhost:8080", "file:///v1", "http://", "http://[x", "http://me:pw@localhost"])
def test_a_bad_url_is_refused_unquoted(ask, url):
    with pytest.raises(TaskError, match="the model's URL must") as raised:
        ask(SimpleNamespace(url=url))
    assert "pw" not in str(raised.value)


@pytest.mark.parametrize(
    "response",
    [
        responds(401, {"error": {"message": f"Bad key {KEY}."}}),
        responds(401, json.dumps({"got": KEY}).replace("/", "\\/")),
        responds(429, f"{'x' * 180} {KEY}"),
        responds(200, KEY[:60]),
        goal(question=f"Is {KEY} yours?"),
        goal(f"at(gear, {KEY})"),
    ],
)
def test_no_part_of_the_key_comes_back(serve, ask, waits, caplog, monkeypatch, response):
    monkeypatch.setenv("BT_EXEC_LLM_KEY", f" {KEY}\n")
    with pytest.raises(TaskError) as raised:
        ask(server := serve(response))
    assert server.requests[0]["key"] == f"Bearer {KEY}"
    said = f"{raised.value} {raised.value!r} {caplog.text}"
    assert "[key]" in said and "x9Lm2" not in said and raised.value.__context__ is None


def test_a_key_that_is_a_word_spoils_no_goal_and_a_broken_one_is_not_quoted(serve, ask):
    assert ask(serve(GOOD), key="gear") == ["at(gear, shelf)"]
    with pytest.raises(TaskError, match="has a space") as raised:
        ask(serve(GOOD), key="top\nsecret")
    assert "secret" not in str(raised.value)
