import functools
import json
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from bt_exec.experience import read_experience
from bt_exec.experiments.episode import Settings
from bt_exec.experiments.evaluate import evaluate
from bt_exec.experiments.folder import Folder
from bt_exec.experiments.pool import map_jobs
from bt_exec.experiments.results import read_results
from bt_exec.imitation import load_policy
from bt_exec.planning import load_task
from bt_exec.sims import Setup
from tests.experiments import jobs

POLICY = "policy-v1/policy.safetensors"


@pytest.fixture(scope="module")
def address(pytestconfig):
    # Not under tmp_path, which is too long for the name of a Unix socket.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, pytest.MonkeyPatch.context() as patch:
        for name, value in {
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_TMPDIR": folder,
            "PYTHONPATH": str(pytestconfig.rootpath),
        }.items():
            patch.setenv(name, value)
        script = Path(__file__).with_name("ray_cluster.py")
        with subprocess.Popen([sys.executable, script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as cluster:
            found = cluster.stdout.readline().decode().strip()
            assert found.startswith("127.0.0.1:")
            yield found


def test_a_killed_worker_loses_no_job_and_repeats_none(address, tmp_path):
    done = list(map_jobs(functools.partial(jobs.square_dying_once, tmp_path), range(8), ray=address))
    assert (tmp_path / "died").exists()
    assert sorted(done) == [(job, job * job) for job in range(8)]


def test_workers_need_none_of_the_drivers_files(address, task, tmp_path):
    import ray

    (tmp_path / "on.safetensors").write_bytes(b"numbers")
    loaded, weights = load_task(task), Folder.read(tmp_path)
    samples = Path(__file__).parents[1] / "samples"
    shown, policy = load_task(samples / "v1" / "task.yaml"), load_policy(shutil.copy(samples / POLICY, tmp_path))
    for path in tmp_path.iterdir():
        path.unlink()
    ray.init(address)
    try:
        settings = Settings(experience=tmp_path / "kept")
        assert evaluate(loaded, settings, episodes=3, jobs=None, ray=address).successes == 3
        assert [attempt.outcome for attempt in read_experience(tmp_path / "kept")] == ["worked"] * 6
        assert evaluate(shown, Settings(policy=policy), episodes=1, ray=address).runs[0].steps[0] == "pick(shaft, tray)"
        read = functools.partial(jobs.read_weights, weights)
        assert list(map_jobs(read, ["on.safetensors"], ray=address)) == [("on.safetensors", b"numbers")]
        assert list(map_jobs(jobs.thread_counts, [0], ray=address)) == [(0, {1})]
        assert ray.is_initialized()
    finally:
        ray.shutdown()


def test_a_killed_driver_resumes_to_the_results_of_one_process(address, cli, task, tmp_path):
    out = tmp_path / "out.json"
    arguments = ["eval", task, "--ray", address, "--fail-rate=0.5", "--max-retries=1", "--out", out, "--json"]
    with subprocess.Popen([sys.executable, "-m", "bt_exec", *arguments, "--episodes=1000000"]) as driver:
        try:
            jobs.wait_until(lambda: driver.poll() is not None or (out.exists() and read_results(out).episodes >= 5))
        finally:
            driver.kill()
    kept = read_results(out).runs
    episodes = kept[-1].seed + 10

    printed = json.loads(cli(*arguments, "--episodes", episodes).stdout)
    alone = evaluate(load_task(task), Settings(max_retries=1, setup=Setup(fail_rate=0.5)), episodes=episodes)
    assert read_results(out) == alone
    assert all(printed["runs"][run.seed]["wall_seconds"] == run.wall_seconds for run in kept)


def test_a_port_with_no_cluster_is_refused_at_once(address, cli, task):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        done = cli("eval", task, "--ray", f"127.0.0.1:{unused.getsockname()[1]}")
    assert done.returncode == 2 and "no Ray cluster" in done.stderr
