import base64
import io
import json
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from bt_exec import SkillFailed, TaskError
from bt_exec.trees.trace import read_trace
from bt_exec.trees.trace.beliefs import rounded
from bt_exec.trees.trace.frames import encode_frame
from tests.viewer import runs
from tests.viewer.runs import of_type


def history(records, field, key):
    return [tick[field][key] for tick in of_type(records, "tick") if key in tick[field]]


def action(records, name):
    nodes = of_type(records, "tree")[-1]["nodes"]
    return next(str(node["id"]) for node in nodes if node["kind"] == "action" and node["name"] == name)


def test_an_executor_records_its_plan_attempts_and_verdict(task, trace):
    result = runs.prepare(task, trace=trace)[0].run()
    records = read_trace(trace)
    assert records[0]["version"] == 1
    assert of_type(records, "plan")[0]["steps"] == result.steps
    assert [record["step"] for record in of_type(records, "attempt_started")] == result.steps
    assert {record["why"] for record in of_type(records, "attempt_ended")} == {"done"}
    assert (records[-1]["type"], records[-1]["success"]) == ("finished", True)


def test_budgets_of_any_size_can_be_read_back(task, trace):
    runs.prepare(task, trace=trace, max_retries=2**63, max_replans=2**63)[0].run()
    assert read_trace(trace)[0]["settings"]["max_retries"] == str(2**63)


def test_a_second_run_replaces_the_first(task, trace):
    executor, _ = runs.prepare(task, trace=trace)
    executor.run()
    executor.run()
    assert not of_type(read_trace(trace), "attempt_started")


def test_the_trace_is_on_disk_while_the_run_goes(task, trace):
    executor, _ = runs.prepare(task, trace=trace)
    for _ in range(3):
        executor.tick()
    assert len(of_type(read_trace(trace), "attempt_started")) == 1
    executor.cancel()


def test_ticks_that_change_nothing_are_not_written(task, trace):
    def endless(world, bindings):
        bindings["skills"]["pick"].step = lambda observation: None

    executor, _ = runs.prepare(task, trace=trace, change=endless)
    for _ in range(10):
        executor.tick()
    size = trace.stat().st_size
    for _ in range(200):
        executor.tick()
    assert trace.stat().st_size == size
    executor.cancel()


def test_a_halted_node_is_recorded_with_what_halted_it(task, trace):
    records = runs.record(task, trace, change=runs.dropping, planner=lambda *_: runs.steps_for(["gear", "shaft"]))
    assert history(records, "nodes", action(records, "place(gear, jig)")) == ["running", "halted", "running", "success"]
    ended = of_type(records, "attempt_ended")[1]
    assert ended["cause"] == {"condition": "holding(gear)", "atom": "holding(gear)", "probability": 0.03}
    assert [record["text"] for record in of_type(records, "disturbance")] == ["the gear was dropped"]


def test_every_plan_has_its_tree(task, trace):
    records = runs.record(task, trace, change=runs.failing_with(SkillFailed("jam")), max_retries=0, max_replans=2)
    plans, trees = of_type(records, "plan"), of_type(records, "tree")[1:]
    assert len(plans) == 3
    for plan, tree in zip(plans, trees, strict=True):
        assert [node["name"] for node in tree["nodes"] if "step" in node] == plan["steps"]


def test_an_atom_that_cannot_be_seen_is_told_from_one_that_is(task, trace):
    def blind(world, bindings):
        bindings["predicates"] = {**bindings["predicates"], "holding": lambda observation, part: None}

    records = runs.record(task, trace, change=blind)
    assert {sight for _, sight in history(records, "atoms", "holding(gear)")} == {"unseen", "stale"}
    assert [1.0, "seen"] in history(records, "atoms", "at(gear, bin)")


def test_truth_is_taken_as_observed_so_a_perfect_predicate_is_never_wrong(task, trace):
    beliefs, truth = {}, {}
    for tick in of_type(runs.record(task, trace, fail_rate=0.2, disturb=True), "tick"):
        beliefs |= tick["atoms"]
        truth |= tick["truth"]
        assert all(truth[atom] == (p >= 0.5) for atom, (p, sight) in beliefs.items() if sight == "seen")
    assert truth["at(gear, jig)"]


def test_rounding_never_changes_what_was_believed():
    assert [rounded(p) for p in (0.4999, 0.5, 0.034)] == [0.49, 0.5, 0.03]


def test_an_exception_still_ends_the_trace_with_a_verdict(task, trace):
    executor, _ = runs.prepare(task, trace=trace, change=runs.failing_with(RuntimeError("lost the bus")))
    with pytest.raises(RuntimeError):
        executor.run()
    assert "lost the bus" in read_trace(trace)[-1]["reason"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_ends_the_trace_and_not_the_run(task, caplog):
    assert runs.prepare(task, trace=Path("/dev/full"))[0].run().success
    assert ["No space left" in record.message for record in caplog.records] == [True]


def test_a_trace_that_cannot_be_opened_stops_the_run_before_it_moves(task, tmp_path):
    executor, world = runs.prepare(task, trace=tmp_path)
    with pytest.raises(TaskError, match="cannot write the trace"):
        executor.run()
    assert world.state == task.init


def test_frames_hold_the_picture_and_each_mask(task, trace):
    records = runs.record(task, trace, change=runs.with_camera)
    frame = of_type(records, "frame")[0]
    red, _, blue = Image.open(io.BytesIO(base64.b64decode(frame["jpeg"]))).getpixel((35, 15))
    assert red > 180 > 80 > blue
    assert frame["masks"] == {"gear": [n for row in range(10, 20) for n in (row * 64 + 30, 10)], "shaft": []}
    assert {record["t"] for record in of_type(records, "attempt_ended")} <= {f["t"] for f in of_type(records, "frame")}


def test_a_large_depth_image_with_holes_becomes_a_small_frame():
    depth = np.linspace(0.5, 2, 720 * 1280).reshape(720, 1280)
    depth[:100] = np.nan
    frame = encode_frame(SimpleNamespace(depth=depth, masks=np.zeros((720, 1280), int), ids={}))
    image = Image.open(io.BytesIO(base64.b64decode(frame["jpeg"])))
    assert image.size == (frame["width"], frame["height"]) == (320, 180)
    assert image.getpixel((5, 5)) < 10 < image.getpixel((5, 170)) < image.getpixel((5, 40))
    json.dumps(frame, allow_nan=False)


def test_an_observation_that_only_looks_like_a_frame_costs_the_frames_alone(task, trace, caplog):
    def odd(world, bindings):
        observe = bindings["observe"]
        bindings["observe"] = lambda: SimpleNamespace(state=observe().state, depth=3, masks="none", ids=None)

    records = runs.record(task, trace, change=odd)
    assert records[-1]["success"]
    assert not of_type(records, "frame")
    assert len(caplog.records) == 1
