"""Functions for workers, which must be able to import them."""

import os
import signal
import time
from pathlib import Path


def square_dying_once(folder, job):
    """The first worker to take job 3 is killed."""
    if job == 3 and not Path(folder, "died").exists():
        Path(folder, "died").touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return job * job


def die(job):
    os.kill(os.getpid(), signal.SIGKILL)


def sleep_after_first(folder, job):
    if job:
        Path(folder, str(os.getpid())).touch()
        time.sleep(600)
    return job


def tidy_up_as_on_windows(folder, job):
    """There, another process can only kill this one, and so can `os.kill`."""
    if job:
        del signal.pthread_kill
        os.kill = lambda pid, number: os._exit(1)
        try:
            Path(folder, "busy").touch()
            wait_until(lambda: False)
        finally:
            Path(folder, "stopped").touch()
    return job


def thread_counts(job):
    import numpy  # noqa: F401
    from threadpoolctl import threadpool_info

    return {library["num_threads"] for library in threadpool_info()}


def read_weights(folder, name):
    return (folder.path() / name).read_bytes()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
