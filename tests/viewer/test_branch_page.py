"""Branches on the replay page and the live page."""

import pytest

from bt_exec import Choice, SkillFailed
from bt_exec.trees.trace import read_trace
from bt_exec.viewer import watch
from tests.viewer import branched, runs

expect = pytest.importorskip("playwright.sync_api", reason="the page is tested with playwright").expect

# What the timeline says under the pointer, on each row of pixels from top to bottom.
UNDER_POINTER = """(share) => {
  const canvas = document.getElementById("timeline");
  const { left, top, width, height } = canvas.getBoundingClientRect();
  const said = new Set();
  for (let y = 31; y < height - 26; y++) {
    const at = { clientX: left + 12 + (width - 24) * share, clientY: top + y };
    canvas.dispatchEvent(new PointerEvent("pointermove", at));
    said.add(canvas.title);
  }
  return [...said].filter(Boolean);
}"""


def bars_at(page, records, time):
    return page.evaluate(UNDER_POINTER, time / records[-1]["t"])


def seek(page, records, time):
    box = page.locator("#timeline").bounding_box()
    page.mouse.click(box["x"] + 12 + (box["width"] - 24) * time / records[-1]["t"], box["y"] + box["height"] - 8)


def test_each_branch_has_a_lane_and_a_column(show):
    records = read_trace(branched.SAMPLE)
    page = show(records)
    expect(page.locator("#lane-names small")).to_have_text(["branch 1", "branch 2"])
    assert bars_at(page, records, 2.8) == [
        "line_up(left, gear), attempt 1: failed, a simulated fault",
        "press(right, cog), attempt 1: failed, a simulated fault",
    ]
    seek(page, records, 2.8)
    expect(page.locator(".step.current > .node .name")).to_have_text(["line_up(left, gear)", "press(right, cog)"])
    seek(page, records, 5.5)
    expect(page.locator(".step.waiting .gate[data-status=running]")).to_have_text("uses fixture, left")
    page.locator("#story li", has_text="line_up(left, gear) failed").dispatch_event("click")
    expect(page.locator(".step.trouble")).to_contain_text("line_up(left, gear)")
    expect(page.locator(".step.current:not(.trouble)")).to_contain_text("press(right, cog)")


@pytest.mark.parametrize(("count", "length"), [(20, 2), (30, 1)])
def test_many_steps_at_once_each_have_a_bar_and_are_marked(show, tmp_path, count, length):
    records = branched.record_lines(tmp_path, count, length)
    page = show(records)
    seek(page, records, 0.5)
    expect(page.locator(".step.current:visible")).to_have_count(count)
    assert bars_at(page, records, 0.5) == [f"do0(m{number}), attempt 1: done" for number in range(count)]
    if count == 20:
        expect(page.locator(".step.current").last).to_be_in_viewport(ratio=0.99)
        page.locator(".column > .node").first.dispatch_event("click")
        expect(page.locator(".column").first.locator(".step:visible")).to_have_count(length)


def test_a_failed_run_opens_at_its_cause_while_other_steps_run(show, tmp_path):
    def hook(skill, machine):
        skill.choice = Choice([[[0, 0, 0]]], [0.5], 0 if machine == "m2" else None)
        if machine == "m1":
            raise SkillFailed("it jammed")

    def change(world, bindings):
        runs.with_camera(world, bindings)
        branched.starting("do0", hook)(world, bindings)

    page = show(branched.record_lines(tmp_path, 3, 2, change=change, max_retries=0, max_replans=0))
    expect(page.locator("#sentence")).to_contain_text("do0(m1) failed: it jammed")
    expect(page.locator(".step.trouble")).to_contain_text("do0(m1)")
    expect(page.locator(".action[data-status=running]")).to_have_count(2)
    expect(page.locator("#choice-text")).to_have_text("1 grasp weighed; chose none")


def test_the_live_page_shows_every_running_step(page, tmp_path):
    task, plan = branched.lines(tmp_path, 3, 1)
    executor, _ = runs.prepare(task, parallel=True, plan=plan)
    with watch(executor, live=True, terminal=False) as watching:
        for _ in range(3):
            executor.tick()
        page.goto(watching.url)
        expect(page.locator(".step.current")).to_have_count(3)
        executor.cancel()
    expect(page.locator(".action[data-status=halted]")).to_have_count(3)
