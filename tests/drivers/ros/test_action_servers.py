"""Servers that come late, die, or are restarted."""

import time

import pytest

from bt_exec.drivers import DeviceError
from bt_exec.drivers.ros.action import Action
from tests.drivers.ros.errands import executor_for, skill_for, tick
from tests.drivers.ros.server import DAWDLE, RUN, SUCCEED, Server
from tests.drivers.ros.waiting import until


@pytest.fixture
def launch(tmp_path, space):
    servers = []

    def launch(short_lease=False):
        servers.append(Server(tmp_path / str(len(servers)), space, short_lease))
        return servers[-1]

    yield launch
    for server in servers:
        server.kill()


def test_a_late_server_gets_only_the_goal_that_is_still_wanted(node, space, launch):
    stopped, waiting = skill_for(node, space, RUN), skill_for(node, space, SUCCEED)
    for skill in (stopped, waiting):
        skill.start(None)
        assert tick(skill) is False
    stopped.stop()
    assert stopped.stopped(None)
    server = launch()
    assert until(lambda: tick(stopped) or tick(waiting)) is True
    time.sleep(0.2)
    assert server.record == ["asked", "began", "succeeded"]


def test_a_killed_server_fails_its_goals_whether_or_not_it_had_answered(node, space, launch, tmp_path):
    server = launch(short_lease=True)
    running = executor_for(tmp_path, skill_for(node, space, RUN)).start(rate=50)
    until(lambda: server.running)
    unanswered = executor_for(tmp_path, skill_for(node, space, DAWDLE)).start(rate=50)
    until(lambda: server.record.count("asked") == 2)
    server.kill()
    for result in (running.result(30), unanswered.result(30)):
        assert not result.success
        assert f"the server of {space} has gone" in result.reason


@pytest.mark.parametrize(("order", "when"), [(RUN, "began"), (DAWDLE, "asked")])
def test_a_restart_is_noticed_within_the_old_lease_and_the_next_goal_works(node, space, launch, order, when):
    old, skill, again = launch(), skill_for(node, space, order), skill_for(node, space, SUCCEED)
    skill.start(None)
    until(lambda: tick(skill) or when in old.record)
    old.kill()
    new = launch()
    assert "no longer knows the goal" in until(lambda: tick(skill))
    skill.stop()
    assert skill.stopped(None) and not skill.work_was_done()
    again.start(None)
    assert until(lambda: tick(again)) is True
    assert new.record == ["asked", "began", "succeeded"]


def test_a_second_server_does_not_leave_the_first_one_running(node, space, launch):
    first, skill = launch(), skill_for(node, space, RUN)
    first.allow("brake")
    skill.start(None)
    until(lambda: tick(skill) or first.running)
    launch()
    assert until(lambda: tick(skill)) is not True
    until(lambda: not first.running)
    assert first.record[-1] == "cancelled"


def test_a_server_that_comes_back_ends_its_old_goal_before_it_gets_the_next(node, space, launch, monkeypatch):
    """The outage is staged, since Fast DDS does not always find a paused process again."""
    server, skill, again = launch(), skill_for(node, space, RUN), skill_for(node, space, SUCCEED)
    server.allow("brake")
    skill.start(None)
    until(lambda: tick(skill) or server.running)
    with monkeypatch.context() as outage:
        outage.setattr(Action, "servers", lambda self: frozenset())
        outage.setattr(Action, "cancel", lambda self, goal_id: None)
        assert "has gone" in until(lambda: tick(skill))
        skill.stop()
    assert server.running
    again.start(None)
    assert until(lambda: tick(again)) is True
    assert server.record == ["asked", "began", "braking", "cancelled", "asked", "began", "succeeded"]


def test_a_shutdown_of_ros_ends_the_run(unspun, space):
    skill = skill_for(unspun, space, RUN)
    skill.start(None)
    unspun.context.shutdown()
    with pytest.raises(DeviceError, match="shut down"):
        skill.done(None)
