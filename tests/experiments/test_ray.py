import functools
import json
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import trimesh

from bt_exec.experience import read_experience
from bt_exec.experiments.collect import collect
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


@pytest.fixture
def own_files(tmp_path, monkeypatch):
    """An arm whose meshes are in a ROS package, and a task whose item is a mesh in another folder."""
    own, sample = tmp_path / "own", Path(__file__).parents[1] / "samples" / "arm-v1"
    shutil.copytree(sample, own / "arm")
    (own / "ros/wrist").mkdir(parents=True)
    trimesh.creation.icosphere(1, 0.035).export(own / "ros/wrist/ball [1].stl")
    trimesh.creation.box((0.04, 0.05, 0.06)).export(own / "ros/jar.obj")
    mesh = '<mesh filename="package://wrist/ball [1].stl"/></geometry></collision>'
    visual = '<visual><geometry><mesh filename="gone.stl"/></geometry></visual>'
    urdf = (sample / "arm.urdf").read_text().replace('<sphere radius="0.035"/></geometry></collision>', mesh + visual)
    (own / "arm/arm.urdf").write_text(urdf)
    (own / "task.yaml").write_text(
        "domain: tidy\nobjects: {item: [jar]}\nscene: {items: {jar: {mesh: ros/jar.obj}}}\ngoal: [lifted(jar)]"
    )
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(own / "ros"))
    return own


def gone_once_packed(folder):
    def far(*arguments, **keywords):
        shutil.rmtree(folder)
        return map_jobs(*arguments, **keywords)

    return far


def test_an_arm_and_meshes_travel_and_give_the_same_episode(address, own_files, monkeypatch):
    task, settings = load_task(own_files / "task.yaml"), Settings(setup=Setup(arm=own_files / "arm/arm.yaml"))
    alone = evaluate(task, settings, episodes=1, seed=300_000)
    monkeypatch.setattr("bt_exec.experiments.evaluate.map_jobs", gone_once_packed(own_files))
    assert evaluate(task, settings, episodes=1, seed=300_000, ray=address) == alone and alone.successes == 1


def test_an_arm_travels_and_gives_the_same_shard(address, own_files, monkeypatch, tmp_path):
    arm = str(own_files / "arm/arm.yaml")
    collect("blocks", tmp_path / "near", 10, jobs=1, arm=arm)
    monkeypatch.setattr("bt_exec.experiments.collect.map_jobs", gone_once_packed(own_files))
    collect("blocks", tmp_path / "far", 10, ray=address, arm=arm)
    near, far = (np.load(next((tmp_path / each).iterdir())) for each in ("near", "far"))
    assert near.files == far.files and all(np.array_equal(near[name], far[name]) for name in near.files)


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
