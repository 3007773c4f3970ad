import random

import pytest

from bt_exec import SkillFailed, TaskError
from bt_exec.trees.trace import read_trace
from bt_exec.viewer import replay_page
from tests.trees.test_reader import SAMPLE
from tests.viewer import runs
from tests.viewer.mutations import mutate

expect = pytest.importorskip("playwright.sync_api", reason="the page is tested with playwright").expect

WENT_BACK = "Went back to pick(gear, bin): holding(gear) fell to 0.03"


def long_run(folder, steps):
    parts = [f"part{number}" for number in range(steps // 2)]
    task, _ = runs.workshop(folder, parts)
    return runs.record(task, folder / "run.jsonl", strategy="backtrack", planner=lambda *_: runs.steps_for(parts))


def drawn(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def test_a_decision_shows_its_step_its_atom_and_its_frame(show):
    page = show(read_trace(SAMPLE))
    expect(page.locator("#verdict")).to_have_text("Goal reached")
    page.locator("#story li", has_text="Went back").click()
    expect(page.locator("#sentence")).to_contain_text(WENT_BACK)
    expect(page.locator(".step.current .action")).to_have_attribute("data-status", "running")
    expect(page.locator(".step.current")).to_contain_text("pick(gear, bin)")
    expect(page.locator(".action[data-status=halted]")).to_have_text("place")
    expect(page.locator(".belief.blamed .value")).to_have_text("0.03")
    # The gear's mask ends at column 40 of 64, and its outline is just outside.
    pixel = "(x) => [...document.getElementById('camera').getContext('2d').getImageData(x, 225, 1, 1).data]"
    page.wait_for_function(f"({pixel})(602).every((value) => value === 255)")
    assert page.evaluate(pixel, 525)[1] < 80


@pytest.mark.parametrize("masks", ["true", "found"])
def test_found_masks_are_all_outlined(show, masks):
    records = list(read_trace(SAMPLE))
    records[0]["settings"]["masks"] = masks
    for frame in runs.of_type(records, "frame"):
        frame["masks"]["stray"] = [start for row in range(4, 8) for start in (64 * row + 4, 4)]
    page = show(records)
    rim = "() => document.getElementById('camera').getContext('2d').getImageData(58, 90, 1, 1).data"
    page.wait_for_function(f"({rim})()[3] === 255")
    assert (page.evaluate(f"[...({rim})()]")[:3] == [213, 219, 227]) == (masks == "found")
    assert ("masks found" in page.locator("#camera-note").inner_text()) == (masks == "found")


def test_keys_step_play_and_switch_the_theme(show):
    page = show(read_trace(SAMPLE))
    for key, sentence in [("Home", "Planned 2 steps"), ("ArrowRight", "Started pick"), ("ArrowDown", "Started place")]:
        page.keyboard.press(key)
        expect(page.locator("#sentence")).to_contain_text(sentence)
    page.locator("#speed").click(click_count=3)
    page.keyboard.press("Space")
    expect(page.locator("#sentence")).to_contain_text("Reached the goal")
    expect(page.locator("#play")).to_have_attribute("aria-pressed", "false")
    page.keyboard.press("t")
    expect(page.locator("body")).to_have_css("background-color", "rgb(11, 15, 22)")


def test_the_timeline_scrubs_and_its_marks_lead_to_their_events(show):
    records = read_trace(SAMPLE)
    page = show(records)
    timeline = page.locator("#timeline")
    width, duration = timeline.bounding_box()["width"], records[-1]["t"]
    timeline.click(position={"x": width / 2, "y": 68})
    expect(page.locator("#clock")).to_have_text(f"{duration / 2:.1f} s")
    dropped = runs.of_type(records, "disturbance")[0]["t"]
    timeline.click(position={"x": 12 + (width - 24) * dropped / duration, "y": 14})
    expect(page.locator("#sentence")).to_contain_text("Disturbance: the gear was dropped")


def test_a_failed_run_opens_at_its_cause_and_shows_each_plan(show, task, trace):
    page = show(runs.record(task, trace, change=runs.failing_with(SkillFailed("it jammed")), max_replans=1))
    expect(page.locator("#verdict")).to_have_text("Failed")
    expect(page.locator("#sentence")).to_contain_text("failed: it jammed")
    expect(page.locator(".step.trouble")).to_contain_text("6/6")
    expect(page.locator(".step")).to_have_count(3)
    page.get_by_role("button", name="Plan 1").click()
    expect(page.locator(".step")).to_have_count(4)
    page.get_by_role("button", name="Go to the cause").click()
    expect(page.locator(".step")).to_have_count(3)


def test_a_false_success_shows_the_belief_that_was_wrong(show, task, trace):
    page = show(runs.record(task, trace, change=runs.deluded))
    expect(page.locator("#verdict")).to_have_text("False success")
    expect(page.locator(".belief.wrong", has_text="at(gear, jig)")).to_contain_text("really false")


def test_a_twelve_step_plan_is_all_in_view_and_readable(show, tmp_path):
    page = show(long_run(tmp_path, 12))
    expect(page.locator(".step")).to_have_count(12)
    for step in page.locator(".step").all():
        expect(step).to_be_in_viewport(ratio=0.99)
    assert page.locator(".step .condition").first.bounding_box()["height"] >= 18


def test_a_200_step_plan_follows_folds_pans_and_zooms(show, tmp_path):
    page = show(long_run(tmp_path, 200))
    page.locator("#story li", has_text="Started pick(part60, bin)").click()
    current = page.locator(".step.current")
    expect(current).to_contain_text("pick(part60, bin)")
    expect(current).to_be_in_viewport()
    page.keyboard.press("c")
    expect(page.locator(".plan-step:not(.folded)")).to_have_count(1)
    before = current.bounding_box()
    page.mouse.move(700, 300)
    page.mouse.down()
    page.mouse.move(700, 200, steps=2)
    page.mouse.up()
    assert current.bounding_box()["y"] == pytest.approx(before["y"] - 100, abs=1)
    expect(page.locator("#follow")).to_have_attribute("aria-pressed", "false")
    page.keyboard.press("-")
    assert current.bounding_box()["width"] == pytest.approx(0.8 * before["width"], abs=1)
    page.locator("#overview").click(position={"x": 20, "y": 1})
    expect(page.locator(".step").first).to_be_in_viewport()


def test_statuses_differ_in_shape(show):
    page = show(read_trace(SAMPLE))
    shapes = page.locator("#legend .status").evaluate_all("(all) => all.map((mark) => getComputedStyle(mark).clipPath)")
    assert len(set(shapes)) == 5


def test_markup_in_names_and_messages_stays_text(show, task, trace):
    records = runs.record(task, trace, change=runs.failing_with(SkillFailed(runs.HOSTILE)), max_replans=0)
    records[0]["task"] = runs.of_type(records, "tree")[-1]["nodes"][0]["name"] = "<!--<script><b>x</b>"
    page = show(records)
    expect(page.locator("#sentence")).to_contain_text("</script><img src=x onerror=document.title='owned'>")
    expect(page.locator("h1")).to_have_text("<!--<script><b>x</b>")
    expect(page.locator(".node .name").first).to_have_text("<!--<script><b>x</b>")
    expect(page.locator("img")).to_have_count(0)


@pytest.mark.parametrize("lines", [1, 2, 12])
def test_a_trace_that_was_cut_off_says_so(show, lines):
    page = show(read_trace(SAMPLE)[:lines])
    expect(page.locator("#verdict")).to_have_text("Cut off")
    page.keyboard.press("ArrowUp")
    drawn(page)


def test_whatever_the_reader_accepts_the_page_can_show(show, trace):
    draw, shown = random.Random(1), 0
    while shown < 6:
        trace.write_bytes(mutate(SAMPLE.read_bytes(), draw))
        try:
            records = read_trace(trace)
        except TaskError:
            continue
        page = show(records)
        page.keyboard.press("ArrowUp")
        drawn(page)
        shown += 1


def test_a_long_run_loses_frames_but_keeps_those_of_its_decisions():
    records = read_trace(SAMPLE)
    frame, tick = runs.of_type(records, "frame")[0], runs.of_type(records, "tick")[-1]
    ended = runs.of_type(records, "attempt_ended")[1]
    filler = [{**frame, "jpeg": "A" * 8000}, tick] * 1000
    html = replay_page([*records[:-2], *filler, ended, {**frame, "jpeg": "Telling" + "A" * 8000}, tick, *filler])
    assert 2_000_000 < len(html) < 5_000_000
    assert "Telling" in html
