"""An rclpy action server in a process of its own. It keeps a record, and a goal's `order` says what becomes of it."""

import os
import subprocess
import sys
import threading
import time
from pathlib import Path

SUCCEED, REJECT, ABORT, RUN, DAWDLE, DAWDLE_REJECT, REFUSE, REFUSE_ONCE = range(8)

# By default DDS takes 20 s to notice that a process was killed.
SHORT_LEASE = """<profiles xmlns="http://www.eprosima.com">
<participant profile_name="brief" is_default_profile="true"><rtps><builtin><discovery_config>
<leaseDuration><sec>3</sec></leaseDuration><leaseAnnouncement><sec>0</sec><nanosec>200000000</nanosec></leaseAnnouncement>
</discovery_config></builtin></rtps></participant></profiles>"""


class Server:
    def __init__(self, folder, name, short_lease=False):
        folder.mkdir(exist_ok=True)
        self.name, self._folder, environment = name, folder, dict(os.environ)
        self.reset()
        if short_lease:
            (folder / "lease.xml").write_text(SHORT_LEASE)
            environment["FASTDDS_DEFAULT_PROFILES_FILE"] = str(folder / "lease.xml")
        self._process = subprocess.Popen(
            [sys.executable, __file__, folder, name], env=environment, stdin=subprocess.PIPE
        )

    @property
    def record(self):
        return (self._folder / "record").read_text().split()

    @property
    def running(self):
        record = self.record
        return record.count("began") - sum(map(record.count, ("succeeded", "aborted", "cancelled")))

    def allow(self, gate):
        """Let it answer a goal that dawdles, brake after a cancel, or finish a goal that runs."""
        (self._folder / gate).touch()

    def reset(self):
        (self._folder / "record").write_text("")
        for gate in ("answer", "brake", "finish"):
            (self._folder / gate).unlink(missing_ok=True)

    def kill(self):
        self._process.kill()
        self._process.communicate()


def serve(folder, name):
    import rclpy
    from rclpy.action import ActionServer, CancelResponse, GoalResponse
    from test_msgs.action import Fibonacci

    refused = set()

    def note(word):
        with (folder / "record").open("a") as record:
            print(word, file=record)

    def wait(condition):
        while not condition():
            time.sleep(0.01)

    def decide(goal):
        note("asked")
        if goal.order in (DAWDLE, DAWDLE_REJECT):
            wait((folder / "answer").exists)
        return GoalResponse.REJECT if goal.order in (REJECT, DAWDLE_REJECT) else GoalResponse.ACCEPT

    def cancel(handle):
        order, key = handle.request.order, bytes(handle.goal_id.uuid)
        if order == REFUSE or (order == REFUSE_ONCE and key not in refused):
            refused.add(key)
            note("refused")
            return CancelResponse.REJECT
        return CancelResponse.ACCEPT

    def work(handle):
        if handle.request.order >= RUN:
            wait(lambda: handle.is_cancel_requested or (folder / "finish").exists())
        if handle.is_cancel_requested:
            note("braking")
            wait((folder / "brake").exists)
            word, end = "cancelled", handle.canceled
        else:
            word, end = ("aborted", handle.abort) if handle.request.order == ABORT else ("succeeded", handle.succeed)
        note(word)
        end()

    async def execute(handle):
        note("began")
        over = rclpy.Future()
        threading.Thread(target=lambda: (work(handle), over.set_result(None)), daemon=True).start()
        await over
        return Fibonacci.Result()

    rclpy.init()
    node = rclpy.create_node("server")
    group = rclpy.callback_groups.ReentrantCallbackGroup()
    ActionServer(node, Fibonacci, name, execute, callback_group=group, goal_callback=decide, cancel_callback=cancel)
    node.create_timer(0.02, lambda: None)  # resumes `execute`
    threading.Thread(target=lambda: (sys.stdin.read(), os._exit(0)), daemon=True).start()  # ends with its parent
    rclpy.spin(node)


if __name__ == "__main__":
    serve(Path(sys.argv[1]), sys.argv[2])
