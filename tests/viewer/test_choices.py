"""From a skill's `choice` to the event, the trace and the page."""

import json
import os
import random
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

from bt_exec import Choice, RunFailed, SkillFailed, TaskError
from bt_exec.nodes.events import AttemptEnded, ChoiceMade
from bt_exec.robot.observation import Camera
from bt_exec.trees.trace import read_trace
from bt_exec.trees.trace.frames import projection_of
from bt_exec.viewer import replay_page, watch
from tests.trees.test_reader import SAMPLE as FIRST_SAMPLE
from tests.viewer import runs
from tests.viewer.mutations import mutate, opens
from tests.viewer.runs import of_type

SAMPLE = FIRST_SAMPLE.parents[1] / "v2" / "trace.jsonl"
CAMERA = Camera.looking(np.array([1.0, 0.2, 0.6]), np.array([0.4, 0.0, 0.0]), 64, 48)
LINES = np.array([[[x, -0.1, 0.01234], [x, 0.1, 0.01234]] for x in (0.4, 0.6)])
CHOICE = Choice(LINES, np.array([0.104, 0.968], np.float32), np.int64(1))


def choosing(choice=CHOICE, *, during="start", error=None, camera=CAMERA):
    """A change that makes `pick` set a new copy of `choice` in a method, and then raise `error`."""

    def change(world, bindings):
        runs.with_camera(world, bindings)
        observe, skill = bindings["observe"], bindings["skills"]["pick"]
        bindings["observe"] = lambda: SimpleNamespace(**vars(observe()), camera=camera)
        method = getattr(skill, during)

        def choose(*arguments):
            skill.choice = replace(choice)
            if error:
                raise error
            method(*arguments)

        setattr(skill, during, choose)

    return change


def heard(task, change, **options):
    executor, events = runs.prepare(task, change=change, **options)[0], []
    executor.listen(events.append)
    executor.run()
    return [event for event in events if isinstance(event, ChoiceMade | AttemptEnded)]


def test_each_new_choice_is_told_once(task):
    told = [event for event in heard(task, choosing()) if isinstance(event, ChoiceMade)]
    assert sorted(event.name for event in told) == ["pick(gear, bin)", "pick(shaft, bin)"]
    assert told[0].choice.outlines is LINES


@pytest.mark.parametrize("during", ["start", "step"])
@pytest.mark.parametrize("error", [SkillFailed("no grasp"), RunFailed("no grasp")])
def test_a_skill_that_gives_up_has_its_choice_told_first(task, during, error):
    events = heard(task, choosing(during=during, error=error), max_retries=0, max_replans=0)
    assert [type(event) for event in events] == [ChoiceMade, AttemptEnded]


@pytest.mark.parametrize(
    "attribute",
    [CHOICE, property(lambda _: "left"), property(lambda _: Mock(spec=Choice)), property(lambda _: 1 / 0)],
    ids=["from before the attempt", "unrelated", "mock", "raising"],
)
def test_anything_else_of_that_name_is_ignored(task, attribute):
    def change(world, bindings):
        skill = bindings["skills"]["pick"]
        skill.__class__ = type("Own", (type(skill),), {"choice": attribute})

    assert [event.why for event in heard(task, change)] == ["done"] * 4


def test_a_trace_with_a_choice_has_version_2_and_is_rounded(task, trace):
    records = runs.record(task, trace, change=choosing())
    assert (records[0]["version"], records[-1]["success"]) == (2, True)
    choice = of_type(records, "choice")[0]
    assert (choice["outlines"][1][0], choice["scores"], choice["chosen"]) == ([0.6, -0.1, 0.012], [0.1, 0.97], 1)
    assert "projection" in records[records.index(choice) + 1]


@pytest.mark.parametrize(
    "fields",
    [{"chosen": 2}, {"chosen": -1}, {"scores": [1]}, {"scores": [0, 7]}, {"outlines": LINES * np.nan}, {"outlines": 3}],
)
def test_a_bad_choice_costs_a_warning_and_leaves_a_version_1_trace(task, trace, caplog, fields):
    records = runs.record(task, trace, change=choosing(replace(CHOICE, **fields)))
    assert (records[0]["version"], records[-1]["success"]) == (1, True)
    assert not any(record["type"] == "choice" or "projection" in record for record in records)
    assert ["leaves out a choice of pick(" in record.message for record in caplog.records] == [True]


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
def test_a_trace_sent_down_a_pipe_keeps_its_choices(tmp_path, trace):
    source, sink = os.pipe()
    runs.prepare(runs.workshop(tmp_path, ["gear"])[0], change=choosing(), trace=f"/dev/fd/{sink}")[0].run()
    os.close(sink)
    with open(source, "rb") as pipe:
        trace.write_bytes(pipe.read())
    assert of_type(read_trace(trace), "choice")


def test_the_projection_follows_a_frame_that_was_made_smaller():
    camera = Camera.looking(np.array([1.0, 0.2, 0.6]), np.zeros(3), 1280, 720)
    matrix = np.reshape(projection_of(SimpleNamespace(camera=camera, masks=np.zeros((720, 1280)))), (3, 4))
    column, row, depth = matrix @ [*LINES[0, 0], 1]
    assert [4 * column / depth, 4 * row / depth] == pytest.approx(camera.project(LINES[0])[0, :2], abs=0.5)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"chosen":1', '"chosen":2', "the 'chosen' of the 'choice' record is not one of its 'outlines'"),
        ('"scores":[', '"scores":[1,', "the 'choice' record needs as many 'scores' as 'outlines'"),
        ('"outlines":[[[', '"outlines":[[[1,', "the 'outlines' of the 'choice' record is damaged"),
        ('"projection":[', '"projection":[1,', "the 'projection' of the 'frame' record is damaged"),
    ],
)
def test_damage_is_reported_by_line(trace, old, new, complaint):
    trace.write_text(SAMPLE.read_text().replace(old, new, 1))
    with pytest.raises(TaskError, match=rf":\d+: {complaint}"):
        read_trace(trace)


def test_only_task_error_escapes_from_a_damaged_choice(trace):
    lines, draw, outcomes = SAMPLE.read_bytes().splitlines(keepends=True), random.Random(0), set()
    rest = b"".join(line for line in lines if json.loads(line)["type"] == "choice" or b"projection" in line)
    for _ in range(100):
        trace.write_bytes(lines[0] + mutate(rest, draw))
        outcomes.add(opens(trace))
    assert outcomes == {True, False}


def test_a_long_run_keeps_the_frame_of_a_choice():
    records = read_trace(SAMPLE)
    frame, tick, choice = (of_type(records, kind)[0] for kind in ("frame", "tick", "choice"))
    filler = [{**frame, "jpeg": "A" * 8000}, tick] * 1000
    assert "Telling" in replay_page([*records[:-2], *filler, choice, {**frame, "jpeg": "Telling"}, tick, *filler])


def colour_on(page, line):
    """The canvas's red, green and blue at the middle of an outline."""
    x, y = (CAMERA.project(line.mean(0, keepdims=True))[0, :2] + 0.5) * 15
    read = "([x, y]) => [...document.getElementById('camera').getContext('2d').getImageData(x, y, 1, 1).data]"
    return page.evaluate(read, [int(x), int(y)])[:3]


def test_a_version_2_trace_shows_its_grasps_until_the_attempt_ends(show):
    page = show(read_trace(SAMPLE))
    page.locator("#story li", has_text="Started pick").click()
    page.get_by_text("2 grasps weighed; chose 0.97").wait_for()
    (_, poor_green, poor_blue), (_, best_green, best_blue) = (colour_on(page, line) for line in LINES)
    assert poor_blue > poor_green + 50
    assert best_green > best_blue + 100
    page.locator("#story li", has_text="Started place").click()
    page.locator("#choice-note").wait_for(state="hidden")
    assert colour_on(page, LINES[1]) == pytest.approx([90, 90, 90], abs=30)


@pytest.mark.parametrize("camera", [CAMERA, "front"])
def test_a_run_that_found_no_grasp_opens_at_those_it_refused(show, task, trace, camera):
    change = choosing(replace(CHOICE, chosen=None), error=SkillFailed("no grasp"), camera=camera)
    page = show(runs.record(task, trace, change=change, max_retries=0, max_replans=0))
    page.get_by_text("2 grasps weighed; chose none").wait_for()


def test_the_live_page_shows_a_choice(page, task):
    executor, _ = runs.prepare(task, change=choosing())
    with watch(executor, live=True, terminal=False) as watching:
        page.goto(watching.url)
        for _ in range(3):
            executor.tick()
        page.get_by_text("2 grasps weighed; chose 0.97").wait_for()
        executor.cancel()
