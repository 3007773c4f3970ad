"""Branches in the terminal, the video and the summary."""

import io
import re

import numpy as np
import pytest
from rich.console import Console

from bt_exec import SkillFailed
from bt_exec.trees.trace import read_trace
from bt_exec.viewer.picture import compose
from bt_exec.viewer.summary import summarise
from bt_exec.viewer.terminal import draw_tree
from bt_exec.viewer.troubles import Troubles
from tests.viewer import branched, runs


def screen(progress, height, ascii_only=False):
    console = Console(file=io.StringIO(), width=80, color_system=None)
    console.print(draw_tree(progress, height, ascii_only))
    return console.file.getvalue()


@pytest.mark.parametrize("height", [4, 8, 10, 22, 60])
def test_the_terminal_says_what_runs_and_what_waits_at_any_height(height):
    out = screen(branched.progress_at(read_trace(branched.SAMPLE), 5.5), height)
    assert len(out.splitlines()) <= height
    assert "▸ 6. press(right, cog)  attempt 3" in out
    assert "· 5. press(left, gear)" in out
    assert "waits to use fixture, left" in out


def test_branches_have_ascii_marks():
    out = screen(branched.progress_at(read_trace(branched.SAMPLE), 0.5), 22, ascii_only=True)
    assert out.isascii()
    assert re.search(r"> = side by side.*branch 1.*> 1\. pick\(left.*branch 2.*> 2\. pick\(right", out, re.DOTALL)


def test_running_steps_come_first_and_the_rest_are_counted(tmp_path):
    records = branched.record_lines(tmp_path, 20, 1, change=branched.jamming("m1"), max_retries=0, max_replans=0)
    progress = branched.progress_at(records, 0.5)
    assert len(re.findall(r"▸ \d+\. do0", screen(progress, 22))) == 19
    assert screen(progress, 10).endswith("… 13 more branches: 12 running (9-20), 1 failed\n")
    assert all(len(screen(progress, height).splitlines()) <= height for height in range(1, 50, 4))
    assert compose(None, progress, None, "").size == (720, 480)


def test_a_video_has_a_band_for_each_running_step():
    def bands(time):
        picture = compose(None, branched.progress_at(read_trace(branched.SAMPLE), time), None, "")
        inside = (np.asarray(picture)[:, 500] == (0x1E, 0x30, 0x50)).all(axis=1)
        return np.count_nonzero(inside[1:] & ~inside[:-1])

    assert [bands(time) for time in (0.5, 5.5, 99)] == [2, 1, 0]


def test_another_branch_s_success_does_not_clear_the_cause(tmp_path):
    change = branched.jamming("m0", runs.HOSTILE)
    records = branched.record_lines(tmp_path, 2, 2, change=change, max_retries=0, max_replans=0)
    assert runs.of_type(records, "attempt_ended")[-1]["why"] == "done"
    summary = summarise(branched.progress_at(records, 99), None).plain
    assert "Cause, at 0.0 s: do0(m0) failed: </script>" in summary
    assert "\x1b" not in summary


def test_a_branch_that_has_recovered_is_not_the_cause(tmp_path):
    faults = [SkillFailed("once")]

    def hook(skill, machine):
        if machine == "m0":
            raise SkillFailed("always")
        if faults:
            raise faults.pop()

    records = branched.record_lines(tmp_path, 2, 1, change=branched.starting("do0", hook), max_retries=1, max_replans=0)
    assert summarise(branched.progress_at(records, 99), None).plain.endswith("do0(m0) failed: always")


def test_a_step_that_was_stopped_with_another_is_not_the_cause():
    troubles = Troubles()
    troubles.plant(runs.of_type(read_trace(branched.SAMPLE), "tree")[-1]["nodes"])
    troubles.failed({"index": 0, "step": "pick(left, gear)", "why": "failed", "cause": None}, 7)
    troubles.failed({"index": 1, "step": "pick(right, cog)", "why": "condition", "cause": None}, 8)
    assert troubles.behind("no plan", otherwise=9) == 7
