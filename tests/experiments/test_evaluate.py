import json
import shutil
from dataclasses import replace

import pytest
from scipy.stats import binomtest

from bt_exec.experiments import episode as episode_module
from bt_exec.experiments import evaluate as evaluate_module
from bt_exec.experiments.episode import Settings, run_episode
from bt_exec.experiments.evaluate import evaluate
from bt_exec.experiments.results import read_results, wilson
from bt_exec.models.storage import SHIPPED
from bt_exec.planning import TaskError, load_task
from bt_exec.sims import Setup, open_world

FLAKY = Settings(max_retries=1, max_replans=0, setup=Setup(fail_rate=0.5))


@pytest.fixture
def ran(monkeypatch):
    """The seeds that are run in this process."""
    seeds, run_chain = [], evaluate_module.run_chain

    def spy(task, chain, settings):
        seeds.extend(chain)
        return run_chain(task, chain, settings)

    monkeypatch.setattr(evaluate_module, "run_chain", spy)
    return seeds


class Chained:
    """A symbolic world that can carry on, keeps a log, and is judged a failure on chosen seeds."""

    def __init__(self, task, seed, setup, log, failing):
        self.world, self.setup, self.seed = open_world(task, seed, setup), setup, seed
        self.log, self.failing = log, failing
        log.append(("open", seed))

    def __getattr__(self, name):
        return getattr(self.world, name)

    def carry_on(self, seed):
        self.world, self.seed = open_world(self.task, seed, self.setup), seed

    def judge(self):
        return self.seed not in self.failing

    def close(self):
        self.log.append(("close", self.seed))


@pytest.mark.parametrize(("successes", "episodes"), [(0, 1), (0, 20), (7, 10), (245, 250), (100, 100)])
def test_the_interval_is_wilsons(successes, episodes):
    assert wilson(successes, episodes) == pytest.approx(binomtest(successes, episodes).proportion_ci(method="wilson"))


def test_episode_i_is_the_run_with_seed_plus_i_whatever_the_jobs(task):
    loaded = load_task(task)
    alone = tuple(run_episode(loaded, seed, FLAKY) for seed in range(100, 112))
    assert 0 < sum(run.success for run in alone) < 12
    for jobs in (1, 2):
        assert evaluate(loaded, FLAKY, episodes=12, seed=100, jobs=jobs).runs == alone


def test_the_command_reports_what_it_stores(cli, task, tmp_path):
    arguments = ("eval", task, "--episodes=12", "--jobs=1", "--fail-rate=0.7", "--max-replans=0", "--max-retries=1")
    done = cli(*arguments, "--json", "--out", tmp_path / "out.json")
    printed = json.loads(done.stdout)
    assert done.returncode == 0
    assert printed == json.loads((tmp_path / "out.json").read_text())
    assert (printed["episodes"], len(printed["runs"]), printed["false_successes"]) == (12, 12, 0)
    assert sum(printed["failures"].values()) == 12 - printed["successes"] > 0
    summary = cli(*arguments).stdout
    assert f"{printed['successes']} of 12" in summary and all(cause in summary for cause in printed["failures"])


def test_chains_reset_only_after_a_failure_and_every_25(task, monkeypatch):
    log = []
    monkeypatch.setattr(episode_module, "open_world", lambda *arguments: Chained(*arguments, log, {13}))
    results = evaluate(load_task(task), episodes=30, seed=10, reset=False)
    assert log == [("open", 10), ("close", 13), ("open", 14), ("close", 34), ("open", 35), ("close", 39)]
    assert (results.successes, results.false_successes, results.failures) == (29, 1, {"false success": 1})


def test_a_longer_evaluation_runs_an_unfinished_chain_again(task, tmp_path, monkeypatch, ran):
    monkeypatch.setattr(episode_module, "open_world", lambda *arguments: Chained(*arguments, [], set()))
    told = []
    for episodes in (27, 29):
        options = {"reset": False, "out": tmp_path / "out.json", "progress": lambda *counts: told.append(counts)}
        evaluate(load_task(task), episodes=episodes, **options)
    assert ran == [*range(27), *range(25, 29)]
    assert told[-1] == (29, 29)


def test_an_interrupted_evaluation_resumes_and_a_shorter_one_loses_nothing(task, tmp_path, ran):
    def interrupt(done, successes):
        if done == 4:
            raise KeyboardInterrupt

    loaded, out = load_task(task), tmp_path / "out.json"
    out.touch()
    with pytest.raises(KeyboardInterrupt):
        evaluate(loaded, FLAKY, episodes=10, out=out, progress=interrupt)
    resumed = evaluate(loaded, FLAKY, episodes=10, out=out)
    assert evaluate(loaded, FLAKY, episodes=3, out=out).runs == resumed.runs[:3]
    assert ran == list(range(10))
    assert read_results(out) == resumed == evaluate(loaded, FLAKY, episodes=10)


def test_known_episodes_are_not_run_again(task, ran):
    known = run_episode(load_task(task), 1)
    assert evaluate(load_task(task), episodes=3, known=[known]).runs[1] is known
    assert ran == [0, 2]


def test_results_of_other_settings_or_another_task_are_refused_and_kept(task, tmp_path):
    out, weights = tmp_path / "out.json", tmp_path / "weights"
    weights.mkdir()
    settings = replace(FLAKY, setup=replace(FLAKY.setup, weights=weights))
    evaluate(load_task(task), settings, episodes=2, out=out)
    before = out.read_bytes()

    def refused(message, settings=settings, **options):
        with pytest.raises(TaskError, match=message):
            evaluate(load_task(task), settings, episodes=4, out=out, **options)
        assert out.read_bytes() == before

    refused("max_retries was 1 and is now 2", replace(settings, max_retries=2))
    refused("seed was 0 and is now 1", seed=1)
    (weights / "on.safetensors").write_bytes(b"retrained")
    refused("weights was")
    domain = task.with_name("domain.yaml")
    domain.write_text(domain.read_text().replace(", not holding(_)", ""))
    refused("task_digest was")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "newer"),
        ('"format"', '"formal"', "not a results file"),
        ('"success": true', '"success": "false"', "run 1 has no valid 'success'"),
        ('"seed": 1,', '"seed": 0,', "twice"),
        (" ]\n}", "", "damaged"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_kept(task, tmp_path, old, new, message):
    out = tmp_path / "out.json"
    evaluate(load_task(task), episodes=2, out=out)
    out.write_text(damaged := out.read_text().replace(old, new))
    with pytest.raises(TaskError, match=rf"out\.json.*{message}"):
        evaluate(load_task(task), episodes=2, out=out)
    assert out.read_text() == damaged


def test_results_of_version_1_still_open(pytestconfig):
    path = pytestconfig.rootpath / "tests/samples/v1/results.json"
    results, stored = read_results(path), json.loads(path.read_text())
    assert (results.episodes, results.successes, results.failures) == (4, stored["successes"], stored["failures"])
    assert results.runs[0].steps[0] == "pick(gear, bin)" and results.runs[0].final_joints == []


def test_the_shipped_weights_are_part_of_the_settings_and_a_copy_is_the_same(tmp_path):
    shutil.copy(SHIPPED / "blocks.safetensors", tmp_path)
    stack, copied = load_task("stack"), Settings(setup=Setup(weights=tmp_path))
    assert evaluate(stack, episodes=0).settings == evaluate(stack, copied, episodes=0).settings
    (tmp_path / "blocks.safetensors").unlink()
    assert evaluate(stack, episodes=0).settings != evaluate(stack, copied, episodes=0).settings


def test_another_arm_is_part_of_the_settings_and_the_default_one_is_not():
    usual, panda, other = (
        evaluate(load_task("stack"), Settings(setup=Setup(arm=arm)), episodes=0).settings
        for arm in (None, "panda", "fr3")
    )
    assert usual == panda and "arm" not in usual and other["arm"].startswith("fr3 ")


def test_a_learned_episode_is_the_same_in_a_worker():
    stack, settings = load_task("stack"), Settings(max_retries=1, max_replans=1, setup=Setup(noise="harsh"))
    assert evaluate(stack, settings, episodes=1, seed=500_000, jobs=2).runs == (run_episode(stack, 500_000, settings),)
