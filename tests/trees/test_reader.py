import random
from pathlib import Path

import pytest

from bt_exec import TaskError
from bt_exec.trees.trace import read_trace, reader
from tests.viewer.mutations import mutate, opens
from tests.viewer.runs import of_type

SAMPLE = Path(__file__).parents[1] / "samples" / "v1" / "trace.jsonl"


def test_a_version_1_trace_still_opens(cli, tmp_path):
    records = read_trace(SAMPLE)
    assert [record["why"] for record in of_type(records, "attempt_started")] == ["first", "first", "went back", "first"]
    assert of_type(records, "frame")
    done = cli("view", SAMPLE, "--out", tmp_path / "page.html")
    assert (done.returncode, done.stdout) == (0, f"{tmp_path / 'page.html'}\n")
    assert "Went back to pick(gear, bin): holding(gear) fell to 0.03" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("tail", [b"", b"\0" * 100])
def test_a_trace_cut_off_anywhere_opens_up_to_its_last_whole_line(trace, tail):
    data, records = SAMPLE.read_bytes(), read_trace(SAMPLE)
    for size in range(data.index(b"\n"), len(data), 397):
        trace.write_bytes(data[:size] + tail)
        assert read_trace(trace) == records[: data[: size + 1].count(b"\n")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_trace_saved_again_on_windows_reads_the_same(trace, encoding):
    trace.write_text(SAMPLE.read_text() + "\n", encoding, newline="\r\n")
    assert read_trace(trace) == read_trace(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"version":1', '"version":4,"later":true', ":1: this trace has version 4.*upgrade"),
        ('"bt-exec trace"', '"other"', ":1: this is not a trace"),
        ('{"type":"tree"', '{"type:"tree"', ":2: this line is not JSON"),
        ('"type":"tree"', '"type":"shrub"', ":2: unknown type of record 'shrub'"),
        ('"type":"tree"', '"type":"tree","decision":1', ":2: .* unknown key 'decision'"),
        ('"parent":0', '"parent":1', ":2: the 'nodes' of the 'tree' record is damaged"),
        ('"jpeg":"', '"jpeg":"<', "the 'jpeg' of the 'frame' record is damaged"),
    ],
)
def test_damage_is_reported_by_line(trace, old, new, complaint):
    trace.write_text(SAMPLE.read_text().replace(old, new, 1))
    with pytest.raises(TaskError, match=complaint):
        read_trace(trace)


def test_a_legacy_code_page_is_refused_and_not_misread(trace):
    trace.write_text(SAMPLE.read_text().replace("the gear was dropped", "écrou"), "cp1252")
    with pytest.raises(TaskError, match=r":\d+: this is not text in UTF-8"):
        read_trace(trace)


def test_two_traces_in_one_file_are_refused(trace):
    trace.write_text(SAMPLE.read_text() * 2)
    with pytest.raises(TaskError, match="a second run"):
        read_trace(trace)


def test_an_endless_line_is_refused(trace, monkeypatch):
    monkeypatch.setattr(reader, "LONGEST_LINE", 1000)
    trace.write_text("x" * 2000)
    with pytest.raises(TaskError, match="longer than the limit"):
        read_trace(trace)


@pytest.mark.parametrize("name", ["missing.jsonl", "empty.jsonl", "."])
def test_view_names_a_file_that_is_no_trace(cli, tmp_path, name):
    (tmp_path / "empty.jsonl").touch()
    done = cli("view", tmp_path / name, "--out", tmp_path / "page.html")
    assert done.returncode == 2
    assert str(tmp_path / name) in done.stderr
    assert not (tmp_path / "page.html").exists()


def test_view_does_not_write_over_the_trace(cli, trace):
    trace.write_bytes(SAMPLE.read_bytes())
    assert cli("view", trace, "--out", trace).returncode == 2
    assert trace.read_bytes() == SAMPLE.read_bytes()


def test_only_task_error_escapes_from_a_damaged_trace(trace):
    draw, outcomes = random.Random(0), set()
    for _ in range(400):
        trace.write_bytes(mutate(SAMPLE.read_bytes(), draw))
        outcomes.add(opens(trace))
    assert outcomes == {True, False}
