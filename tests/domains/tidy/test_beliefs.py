"""What is believed of a pile, and of a load."""

import numpy as np
import pytest

from bt_exec.domains.tidy.findings import Findings
from bt_exec.domains.tidy.load import Load
from bt_exec.domains.tidy.supports import reconcile
from bt_exec.domains.tidy.ways import best_first
from bt_exec.planning import Atom
from bt_exec.robot.kinematics import Pose


def true_after(**on):
    raw = {Atom("on", tuple(pair)): p for pair, p in on.items()} | {Atom("clear", (x,)): 0.9 for x in "abc"}
    return {str(atom) for atom, p in reconcile(raw).items() if p >= 0.5}


def test_a_bridge_and_a_shared_support_are_allowed():
    assert true_after(ab=0.9, ac=0.8) == {"on(a, b)", "on(a, c)", "clear(a)"}
    assert true_after(ac=0.9, bc=0.8) == {"on(a, c)", "on(b, c)", "clear(a)", "clear(b)"}


def test_a_ring_of_supports_loses_its_weakest():
    assert true_after(ab=0.9, bc=0.6, ca=0.8) == {"on(a, b)", "on(c, a)", "clear(c)"}


def test_no_item_waits_for_itself():
    findings = Findings({("a", "b"): False, ("c", "d"): False})
    findings.yield_to([("b", "e"), ("e", "a")])
    assert set(findings.blockers) == {("c", "d")} and findings.goes_before("b", "a")


def test_options_come_by_merit_less_cost_and_are_read_lazily():
    options = iter([(5, 3, "cramped"), (4, 0, "best"), (3, 0, "next"), (1, 0, "last")])
    ranked = best_first(options)
    assert [next(ranked), next(ranked)] == ["best", "next"] and next(options)[2] == "last"


@pytest.mark.parametrize(("to_its_foot", "bottom"), [(True, -0.028), (False, -0.1)])
def test_only_a_view_of_its_foot_raises_a_loads_bottom(to_its_foot, bottom):
    hand = Pose(np.array([0.5, 0.0, 0.1]), yaw=0.4, tilt=0.5)
    points = hand.position + 0.02 * np.indices((3, 3, 3)).reshape(3, -1).T - 0.02
    load = Load.of("cube", points, hand, 0.04, floor=0.0)
    seen = load.with_view(points + np.array([0, 0, 0.2]), hand.raised(0.2), to_its_foot)
    assert seen.bottom == pytest.approx(bottom)
