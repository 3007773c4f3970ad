"""The examples do what they say."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("01_own_domain", ["beep: saline", "(retries: 1)"]),
        ("02_safety_guard", ["a person is near", "(retries: 1)"]),
        ("03_pddl_blocking_skill", ["recharge\ndrive(base, ridge)", "not seen: photographed(crater)"]),
        ("05_own_planner", ["put(blood, rack), needs scanned(blood)", "(replans: 1)"]),
        ("06_two_arms", ["pick(left, gear): went back\n 5.00 s" + " " * 46 + "press(right, cog)", "replans: 0"]),
        ("08_show_the_order", ["By search: lay(bowl), lay(candle)", "As shown:  wipe, lay(cloth)", "lay(candle)\nthe"]),
    ],
)
def test_example(name, printed, capsys):
    assert runpy.run_path(str(EXAMPLES / f"{name}.py"))["executor"].result.success
    output = capsys.readouterr().out
    assert [text for text in printed if text not in output] == []
