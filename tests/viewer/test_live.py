import http.client
import json
import socket
import threading
from urllib.parse import urlsplit

import pytest
from py_trees.common import Status

from bt_exec import SkillFailed
from bt_exec.viewer import watch, watching
from bt_exec.viewer.live import LiveServer
from tests.viewer import runs


@pytest.fixture
def server():
    live = LiveServer()
    live.add({"type": "paused", "t": 0})
    yield live
    live.note_delivered()
    live.close()


def fetch(server, path="/", method="GET", host=None):
    connection = http.client.HTTPConnection(*server.server_address, timeout=30)
    connection.request(method, path, headers={"Host": host} if host else {})
    response = connection.getresponse()
    return response.status, response.read()


def test_the_page_follows_a_run_and_ends_at_the_cause(page, task):
    from playwright.sync_api import expect

    executor, _ = runs.prepare(task, change=runs.failing_with(SkillFailed("it jammed")), max_replans=0)
    with watch(executor, live=True, terminal=False) as watched:
        page.goto(watched.url)
        expect(page.locator("#verdict")).to_have_text("Live")
        for _ in range(3):
            executor.tick()
        expect(page.locator(".action[data-status=running]")).to_have_text("pick")
        while executor.tick() is Status.RUNNING:
            pass
    expect(page.locator("#verdict")).to_have_text("Failed")
    expect(page.locator("#sentence")).to_contain_text("failed: it jammed")


def test_the_clock_goes_on_while_nothing_changes(task, monkeypatch):
    def endless(world, bindings):
        bindings["skills"]["pick"].step = lambda observation: None

    records = []
    monkeypatch.setattr(LiveServer, "add", lambda self, record: records.append(record))
    executor, world = runs.prepare(task, change=endless)
    with watch(executor, live=True, terminal=False):
        for _ in range(50):
            executor.tick()
        assert records[-1]["t"] == pytest.approx(world.time())
        executor.cancel()


def test_it_listens_on_loopback_and_serves_records_in_order(server):
    assert server.socket.getsockname()[0] == "127.0.0.1"
    assert json.loads(fetch(server, "/records?from=0")[1]) == {"records": [{"type": "paused", "t": 0}], "more": True}
    server.end()
    assert json.loads(fetch(server, "/records?from=1")[1]) == {"records": [], "more": False}


@pytest.mark.parametrize("host", ["example.test", "example.test:{}", "127.0.0.1.example.test:{}", "127.0.0.1:1"])
@pytest.mark.parametrize("path", ["/", "/records?from=0"])
def test_another_host_header_is_refused(server, host, path):
    assert fetch(server, path, host=host.format(server.server_address[1]))[0] == 403


def test_it_is_read_only_and_serves_no_files(server):
    assert [fetch(server, method=method)[0] for method in ("POST", "PUT", "DELETE")] == [501] * 3
    assert [fetch(server, path)[0] for path in ("/../setup.cfg", "/records?from=-1")] == [404] * 2


def test_a_browser_that_never_reads_does_not_hold_up_the_run(task, monkeypatch):
    stuck, release = threading.Event(), threading.Event()

    def batch(self, first):
        stuck.set()
        release.wait()
        return [], False

    monkeypatch.setattr(LiveServer, "batch", batch)
    executor, _ = runs.prepare(task)
    with watch(executor, live=True, terminal=False) as watched:
        address = urlsplit(watched.url)
        with socket.create_connection((address.hostname, address.port)) as browser:
            browser.sendall(f"GET /records?from=0 HTTP/1.0\r\nHost: {address.netloc}\r\n\r\n".encode())
            assert stuck.wait(30)
            assert executor.run().success
    release.set()


def test_a_simulated_run_is_paced_to_real_time(task, monkeypatch):
    class Wall:
        now = 0.0

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr(watching, "time", wall := Wall())
    executor, world = runs.prepare(task)
    with watch(executor, world, live=True, terminal=False):
        executor.run()
    assert wall.now == pytest.approx(world.time(), abs=0.21)
