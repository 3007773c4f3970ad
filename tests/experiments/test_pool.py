import functools
import itertools
import math
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys

import pytest

from bt_exec.experiments.folder import Folder
from bt_exec.experiments.outcome import WorkerLostError
from bt_exec.experiments.pool import map_jobs
from tests.experiments import jobs


def test_a_killed_worker_loses_no_job_and_repeats_none(tmp_path):
    done = list(map_jobs(functools.partial(jobs.square_dying_once, tmp_path), range(8), workers=2))
    assert (tmp_path / "died").exists()
    assert sorted(done) == [(job, job * job) for job in range(8)]


def test_a_job_that_kills_every_worker_is_given_up():
    with pytest.raises(WorkerLostError, match="'poison'"):
        list(map_jobs(jobs.die, ["poison"], workers=2))


@pytest.mark.parametrize("workers", [1, 2])
def test_the_exception_of_a_job_reaches_the_caller(workers):
    with pytest.raises(ValueError, match=r"domain error|nonnegative"):
        list(map_jobs(math.sqrt, [4, -1], workers=workers))
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("workers", [1, 2])
def test_a_worker_has_one_thread_and_the_environment_is_put_back(workers, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert list(map_jobs(jobs.thread_counts, [0], workers=workers)) == [(0, {1})]
    assert os.environ["OMP_NUM_THREADS"] == "2"


def test_jobs_are_drawn_lazily_and_closing_stops_busy_workers(tmp_path):
    endless = itertools.count()
    results = map_jobs(functools.partial(jobs.sleep_after_first, tmp_path), endless, workers=2)
    assert next(results) == (0, 0)
    results.close()
    assert next(endless) == 2
    assert not multiprocessing.active_children()


def test_a_busy_worker_can_stop_its_skill_where_terminate_kills(tmp_path, monkeypatch):
    monkeypatch.setattr("multiprocessing.process.BaseProcess.terminate", multiprocessing.process.BaseProcess.kill)
    results = map_jobs(functools.partial(jobs.tidy_up_as_on_windows, tmp_path), range(2), workers=2)
    assert next(results) == (0, 0)
    jobs.wait_until((tmp_path / "busy").exists)
    results.close()
    assert (tmp_path / "stopped").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_workers_end_when_their_driver_is_killed(tmp_path, pytestconfig):
    script = (
        "import functools, sys; from bt_exec.experiments.pool import map_jobs; from tests.experiments import jobs\n"
        "list(map_jobs(functools.partial(jobs.sleep_after_first, sys.argv[1]), [1, 2], workers=2))"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], cwd=pytestconfig.rootpath) as driver:
        try:
            jobs.wait_until(lambda: len(os.listdir(tmp_path)) == 2)
            assert all(map(jobs.is_running, os.listdir(tmp_path)))
        finally:
            driver.kill()
    jobs.wait_until(lambda: not any(map(jobs.is_running, os.listdir(tmp_path))))


def test_a_folder_travels_by_value(tmp_path):
    (tmp_path / "weights").mkdir()
    (tmp_path / "weights/blocks.safetensors").write_bytes(b"first")
    folder = pickle.loads(pickle.dumps(Folder.read(tmp_path / "weights")))
    assert folder.path() == tmp_path / "weights"

    (tmp_path / "weights/blocks.safetensors").write_bytes(b"second")
    assert Folder.read(tmp_path / "weights").digest != folder.digest
    assert jobs.read_weights(folder, "blocks.safetensors") == b"first"
    shutil.rmtree(tmp_path / "weights")
    assert jobs.read_weights(folder, "blocks.safetensors") == b"first"
