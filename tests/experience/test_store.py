"""Experience on disk, by the command line."""

import json
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from bt_exec.domains.tidy.lessons import Lesson
from bt_exec.experience import read_experience
from bt_exec.planning import TaskError
from tests.experiments.jobs import wait_until

SAMPLE = Path(__file__).parent.parent / "samples" / "experience-v1"


@pytest.fixture
def sample(tmp_path):
    """The first record of a copy of the sample."""
    return min(shutil.copytree(SAMPLE, tmp_path / "kept").rglob("*.json"))


def test_version_1_opens_whole():
    pick, lift = read_experience(SAMPLE)
    assert (pick.step, pick.outcome, pick.effects) == ("pick(thing)", "worked", {"holding(thing)": True})
    assert (lift.step, lift.ended, lift.domain) == ("lift(thing)", "done", "tidy")
    arrays = pick.arrays()
    assert arrays["depth_mm"].shape == arrays["masks"].shape == (240, 320) and arrays["track"].shape[1] == 10
    lesson = Lesson.of(pick)
    assert lesson.held and abs(lesson.excess) < 0.004 and 0 < lesson.grasp[2] < 0.1 and Lesson.of(lift) is None


def test_writers_share_a_folder_and_a_kill_spoils_nothing(task, tmp_path, caplog):
    kept = tmp_path / "kept"
    arguments = ["eval", task, "--episodes=1000000", "--jobs=1", "--fail-rate=0.3", "--experience", kept]
    writers = [subprocess.Popen([sys.executable, "-m", "bt_exec", *arguments]) for _ in range(2)]
    try:
        wait_until(lambda: len(list(kept.glob("*"))) > 200)
    finally:
        for writer in writers:
            writer.kill()
            writer.wait()
    attempts = read_experience(kept)
    assert len(attempts) == len(list(kept.rglob("attempt-*.json"))) > 400 and not caplog.text
    assert max(Counter((each.path.parent, each.start) for each in attempts).values()) == 1


def test_every_attempt_of_an_evaluation_is_kept(cli, task, tmp_path):
    done = cli("eval", task, "--episodes=20", "--jobs=1", "--fail-rate=0.4", "--experience", tmp_path / "x", "--json")
    runs, outcomes = json.loads(done.stdout)["runs"], Counter(each.outcome for each in read_experience(tmp_path / "x"))
    assert outcomes == {"worked": 40, "failed": sum(len(run["steps"]) for run in runs) - 40} and outcomes["failed"]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:70], "attempt-0001.json:5: it is not JSON"),
        (lambda text: "[]", "not a record"),
        (lambda text: text.replace('"worked"', '"fine"'), "the outcome 'fine' is none of"),
        (lambda text: text.replace('"pick(thing)"', "3"), "'step' is missing, or of the wrong kind"),
    ],
)
def test_a_damaged_record_is_named_and_the_rest_are_read(sample, caplog, damage, words):
    sample.write_text(damage(sample.read_text()))
    assert [each.step for each in read_experience(sample.parent)] == ["lift(thing)"] and words in caplog.text


def test_damaged_arrays_are_named(sample):
    (arrays := sample.with_suffix(".npz")).write_bytes(arrays.read_bytes()[:3000])
    with pytest.raises(TaskError, match=r"attempt-0001\.npz: it is damaged"):
        read_experience(sample.parent)[0].arrays()


def test_a_newer_version_is_refused(sample):
    sample.write_text(sample.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(TaskError, match="version 2 needs a newer bt-exec"):
        read_experience(sample.parent)


@pytest.mark.parametrize("flags", [["--predicates=oracle"], ["--skills=expert"]])
def test_the_truth_is_never_kept(cli, tmp_path, flags):
    done = cli("run", "stack", *flags, "--experience", tmp_path / "kept")
    assert done.returncode == 2 and "needs learned predicates and skills" in done.stderr
    assert not (tmp_path / "kept").exists()


def test_a_folder_that_cannot_be_written_is_refused_before_the_run(cli, task):
    done = cli("run", task, "--experience", task / "kept")
    assert (done.returncode, done.stdout) == (2, "") and "experience cannot be kept here" in done.stderr
