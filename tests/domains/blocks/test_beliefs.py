"""What perception concludes when answers conflict, or blocks are out of sight."""

import itertools
from contextlib import closing
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bt_exec import Atom, load_task
from bt_exec.domains.blocks.consistency import reconcile
from bt_exec.domains.blocks.perception import Perception
from bt_exec.robot.kinematics import solve
from bt_exec.sims import Setup, open_world

BLOCKS = "abcd"
RAW = [Atom(name, (x,)) for name in ("on_top", "on_table", "in_hand") for x in BLOCKS]
RAW += [Atom("on", pair) for pair in itertools.permutations(BLOCKS, 2)]


@settings(derandomize=True, deadline=None, database=None)
@given(st.fixed_dictionaries(dict.fromkeys(RAW, st.sampled_from([0.0, 0.25, 0.5, 1.0]) | st.floats(0, 1))))
def test_any_answers_become_a_possible_state(raw):
    true = {atom for atom, probability in reconcile(raw, BLOCKS, ()).items() if probability >= 0.5}
    held, on = ([atom.args for atom in true if atom.predicate == name] for name in ("in_hand", "on"))
    assert len(held) <= 1
    assert len(on) == len({x for x, _ in on}) == len({y for _, y in on}) < len(BLOCKS)
    assert all((y, x) not in on and (x,) not in held and (y,) not in held for x, y in on)
    assert all((Atom("on_top", (y,)) in true) == all(y != below for _, below in on) for y in BLOCKS)


def test_a_hidden_block_is_not_on_one_that_is_seen_to_be_bare():
    raw = {Atom("on_top", ("a",)): 0.99, Atom("on_table", ("a",)): 0.99}
    assert reconcile(raw, "ab", maybe_covered=())[Atom("on", ("b", "a"))] < 0.5
    assert reconcile(raw, "ab", maybe_covered="a")[Atom("on", ("b", "a"))] is None


def after_three_frames(world, perception, atoms, hide):
    for observation in (world.observe() for _ in range(3)):
        masks = np.where(observation.masks == world.ids.get(hide), 0, observation.masks)
        answers = perception.answer(replace(observation, masks=masks), atoms)
    return [None if answer is None else answer >= 0.5 for answer in answers]


def test_a_hidden_block_is_not_guessed_at_and_is_lost_only_when_its_place_is_seen_empty():
    with closing(open_world(load_task("reorder"), 0, Setup("oracle", "expert"))) as world:
        below, top = sorted(world.ids, key=lambda name: world.truth.position(name)[2])[-2:]
        atoms, perception = [Atom("on", (top, below)), Atom("on_top", (below,)), Atom("located", (top,))], Perception()
        assert after_three_frames(world, perception, atoms, hide=None) == [True, False, True]
        assert after_three_frames(world, perception, atoms, hide=top) == [None, None, True]
        world.stage.put(top, (0.4, 0.4, 0.025))
        assert after_three_frames(world, perception, atoms, hide=top) == [False, True, False]


def test_a_hidden_block_is_on_top_once_its_load_is_seen_elsewhere():
    with closing(open_world(load_task("reorder"), 0, Setup("oracle", "expert"))) as world:
        below, top = sorted(world.ids, key=lambda name: world.truth.position(name)[2])[-2:]
        atoms, perception = [Atom("on", (top, below)), Atom("on_top", (below,))], Perception()
        assert after_three_frames(world, perception, atoms, hide=None) == [True, False]
        assert after_three_frames(world, perception, atoms, hide=below) == [None, None]
        world.stage.put(top, (0.4, 0.3, 0.025))
        assert after_three_frames(world, perception, atoms, hide=below) == [False, True]


def test_a_hidden_block_is_forgotten_when_the_fingers_shut_on_nothing_in_its_place():
    with closing(open_world(load_task("stack"), 300_000, Setup("oracle", "expert"))) as world:
        seen, joints = world.observe(), solve(world.body, world.truth.grasp("red"))
    perception, located = Perception(), [Atom("located", (x,)) for x in ("red", "green")]
    blind = replace(seen, depth=np.zeros_like(seen.depth), joints=joints)
    assert perception.answer(seen, located) == perception.answer(blind, located) == [True, True]
    assert perception.answer(replace(blind, gripper=0.0, closing=True), located) == [False, True]
