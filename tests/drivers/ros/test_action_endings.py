"""Every way for a goal to end while its server lives, judged from the server's own record."""

import time
from types import SimpleNamespace

import pytest
import rclpy
from action_msgs.srv import CancelGoal
from rcl_interfaces.msg import SetParametersResult
from rclpy.action import ActionClient
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from test_msgs.action import Fibonacci

from bt_exec import FutureSkill, PerAttempt, TaskError
from bt_exec.drivers.ros import RosActionSkill
from bt_exec.drivers.ros.action import Action
from bt_exec.drivers.ros.goal import failure_of
from tests.drivers.ros.errands import executor_for, skill_for, tick
from tests.drivers.ros.server import ABORT, DAWDLE, DAWDLE_REJECT, REFUSE, REFUSE_ONCE, REJECT, RUN, SUCCEED, Server
from tests.drivers.ros.waiting import on_executor, until


@pytest.fixture(scope="module")
def process(node, tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("server"), "/errand")
    until(Action.of(node, Fibonacci, server.name).is_ready)
    yield server
    server.kill()


@pytest.fixture
def server(process):
    process.reset()
    yield process
    assert process.running == 0


@pytest.fixture(params=["RosActionSkill", "FutureSkill"])
def make(request, node, server):
    """The guide's recipe of a FutureSkill and an ActionClient must end in the same ways."""
    if request.param == "RosActionSkill":
        return lambda order: skill_for(node, server.name, order)
    client = on_executor(node, lambda: ActionClient(node, Fibonacci, server.name))
    until(client.server_is_ready)

    def submit(order):
        return on_executor(node, lambda: client.send_goal_async(Fibonacci.Goal(order=order)))

    return lambda order: FutureSkill(lambda *_: submit(order), patience=20)


@pytest.mark.parametrize(
    ("order", "words", "record"),
    [
        (SUCCEED, "the goal holds", ["asked", "began", "succeeded"]),
        (REJECT, "rejected", ["asked"]),
        (ABORT, "aborted", ["asked", "began", "aborted"]),
    ],
)
def test_only_a_goal_that_succeeds_is_a_success(make, server, tmp_path, order, words, record):
    result = executor_for(tmp_path, make(order)).run(rate=100)
    assert (result.success, server.record) == (order == SUCCEED, record)
    assert words in result.reason


@pytest.mark.parametrize(("order", "when"), [(RUN, "began"), (DAWDLE, "asked"), (REFUSE_ONCE, "began")])
def test_nothing_starts_until_the_server_confirms_a_cancel(node, server, tmp_path, order, when):
    seen = []
    executor = executor_for(tmp_path, skill_for(node, server.name, order), lambda: seen.append(server.record))
    run = executor.start(rate=100)
    until(lambda: when in server.record)
    executor.set_goal(["parked"])
    time.sleep(0.1)
    server.allow("answer")
    until(lambda: "braking" in server.record)
    time.sleep(0.2)
    server.allow("brake")
    assert run.result(30).success
    assert [record[-1] for record in seen] == ["cancelled"]


def test_a_goal_that_is_accepted_after_stop_is_cancelled_with_no_more_ticks(make, server):
    skill = make(DAWDLE)
    skill.start(None)
    until(lambda: tick(skill) or server.record)
    skill.stop()
    assert not skill.stopped(None)
    server.allow("brake")
    server.allow("answer")
    until(lambda: "cancelled" in server.record)
    until(lambda: skill.stopped(None))
    assert not skill.work_was_done()


def test_a_goal_that_is_rejected_after_stop_has_stopped(make, server):
    skill = make(DAWDLE_REJECT)
    skill.start(None)
    until(lambda: tick(skill) or server.record)
    skill.stop()
    server.allow("answer")
    until(lambda: skill.stopped(None))
    assert (server.record, skill.work_was_done()) == (["asked"], False)


def test_after_a_refused_cancel_the_end_of_the_goal_is_awaited(node, server, tmp_path, caplog):
    skill, parked = skill_for(node, server.name, REFUSE), []
    executor = executor_for(tmp_path, skill, lambda: parked.append(True))
    run = executor.start(rate=100)
    until(lambda: "began" in server.record)
    executor.set_goal(["parked"])
    until(lambda: "has not agreed to cancel" in caplog.text)
    assert not parked
    server.allow("finish")
    assert run.result(30).success
    assert parked and skill.work_was_done()


def test_a_goal_that_outlasts_the_patience_ends_the_run(node, server, tmp_path):
    skill, parked = skill_for(node, server.name, REFUSE, patience=1), []
    executor = executor_for(tmp_path, skill, lambda: parked.append(True))
    run = executor.start(rate=100)
    until(lambda: "began" in server.record)
    executor.set_goal(["parked"])
    assert (run.result(30).ending, parked) == ("did not stop", [])
    server.allow("finish")
    until(lambda: skill.stopped(None))


def test_a_goal_that_is_never_answered_fails_and_is_cancelled_later(node, server):
    skill = skill_for(node, server.name, DAWDLE, patience=1)
    skill.start(None)
    assert "neither accepted nor rejected" in until(lambda: tick(skill))
    skill.stop()
    server.allow("brake")
    server.allow("answer")
    until(lambda: "cancelled" in server.record)


def test_a_goal_that_someone_else_cancels_fails(make, far, server, tmp_path):
    everything = far.create_client(CancelGoal, f"{server.name}/_action/cancel_goal")
    run = executor_for(tmp_path, make(RUN)).start(rate=100)
    until(lambda: "began" in server.record and everything.service_is_ready())
    server.allow("brake")
    everything.call_async(CancelGoal.Request())
    assert not run.result(30).success
    assert "cancel" in run.result().reason


def test_a_missing_server_fails_and_names_those_that_exist(node, server, tmp_path):
    until(lambda: node.count_publishers(f"{server.name}/_action/status"))
    result = executor_for(tmp_path, skill_for(node, "/erand", SUCCEED, patience=0.5)).run(rate=100)
    assert "no Fibonacci server offers /erand; there are servers for /errand (test_msgs" in result.reason


def test_a_node_that_nobody_spins_says_so_and_sends_nothing(unspun, server, tmp_path):
    result = executor_for(tmp_path, skill_for(unspun, server.name, RUN, patience=0.7)).run(rate=100)
    assert "nobody spins the node 'idle'" in result.reason
    assert server.record == []


@pytest.mark.parametrize("kind", [SingleThreadedExecutor, MultiThreadedExecutor])
def test_the_node_may_be_spun_in_observe(unspun, server, tmp_path, kind):
    spinner = kind(context=unspun.context)

    def observe():
        rclpy.spin_once(unspun, executor=spinner, timeout_sec=0)

    assert executor_for(tmp_path, skill_for(unspun, server.name, SUCCEED), observe=observe).run(rate=200).success
    spinner.shutdown()


def test_attempts_overlap_and_share_their_clients(node, server, tmp_path):
    skill_for(node, server.name, RUN)
    clients, go = list(node.clients), PerAttempt(lambda: skill_for(node, server.name, RUN))
    run = executor_for(tmp_path, go, goal="seen(a), seen(b), seen(c)", parallel=True).start(rate=100)
    until(lambda: server.running == 3)
    server.allow("finish")
    assert run.result(30).success
    assert list(node.clients) == clients


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (6, "the goal of /a was aborted: jammed"),
        (4, "the goal of /a ended, but the reply has successful=False: jammed"),
    ],
)
def test_a_failure_has_the_words_of_the_result(status, words):
    assert failure_of("/a", SimpleNamespace(status=status, result=SetParametersResult(reason="jammed"))) == words


def test_mistakes_are_named(node):
    def goal(observation):
        return 5

    for arguments, words in [
        (("node", Fibonacci, "/a", goal), "must be an rclpy Node"),
        ((node, Fibonacci.Goal, "/a", goal), "must be a ROS 2 action"),
        ((node, Fibonacci, "a b", goal), "must be a ROS name"),
        ((node, Fibonacci, "/a", Fibonacci.Goal()), "goal must be a function"),
        ((node, Fibonacci, "/a", goal), "must be a Fibonacci.Goal, not 5"),
    ]:
        with pytest.raises(TaskError, match=words):
            RosActionSkill(*arguments).start(None)
