"""Whole episodes with the shipped weights, judged on the true world."""

import json
import math
from contextlib import closing

import numpy as np
import pytest
import yaml

from bt_exec import Executor, load_task
from bt_exec.domains.tidy import bindings
from bt_exec.domains.tidy.grasps import LearnedGrasps
from bt_exec.experiments.episode import Settings, run_episode
from bt_exec.models.grasping import GraspNetwork
from bt_exec.models.storage import SHIPPED, load_model, save_network
from bt_exec.planning import TaskError
from bt_exec.robot.kinematics import Pose
from bt_exec.runtime.events import AttemptStarted, ChoiceMade
from bt_exec.sims import Setup, open_world

SEED = 300_000
CRATE = {"crate": {"bin": {"centre": [0.45, 0.35], "size": [0.3, 0.24, 0.1]}}}
SHELF = {"upper": {"shelf": {"centre": [0.5, -0.42], "size": [0.4, 0.22, 0.26], "height": 0.15}}}
CAN = {"cylinder": [0.025, 0.09], "at": [0.5, -0.1]}


@pytest.fixture
def write(tmp_path):
    def write(items, goal, places=None, disturbances=(), **scene):
        objects = {"item": list(items), **({"place": list(places)} if places else {})}
        scene |= {"items": items, **({"places": places} if places else {})}
        task = {"domain": "tidy", "objects": objects, "scene": scene, "goal": goal, "disturbances": list(disturbances)}
        (tmp_path / "task.yaml").write_text(yaml.safe_dump(task, sort_keys=False))
        return load_task(tmp_path / "task.yaml")

    return write


@pytest.mark.parametrize("setup", [Setup(), Setup(arm="xarm6"), Setup(predicates="oracle", skills="expert")])
def test_a_drawn_shape_is_lifted(setup):
    episode = run_episode(load_task("pick"), SEED, Settings(setup=setup))
    assert episode.success and episode.believed and episode.final_positions["thing"][2] > 0.1


def test_shuffled_predicates_fail(shuffled):
    settings = Settings(max_retries=0, max_replans=0, setup=Setup(weights=shuffled("tidy")))
    assert not run_episode(load_task("pick"), SEED, settings).believed


def test_nothing_stands_in_for_a_network_that_likes_no_grasp(tmp_path):
    network = load_model(GraspNetwork, None, "tidy-grasp")
    network.output[-1].bias.data -= 100
    save_network(network, tmp_path, "tidy-grasp")
    assert "no grasp fits" in run_episode(load_task("pick"), SEED, Settings(setup=Setup(weights=tmp_path))).reason


def test_the_weights_are_small():
    assert 0 < sum(path.stat().st_size for path in SHIPPED.glob("tidy*")) < 5e6


def test_the_public_bindings_take_a_bridge_off_its_supports_first(write):
    piers = {name: {"box": [0.05, 0.04, 0.05], "at": [0.52, y]} for name, y in (("left", -0.06), ("right", -0.18))}
    task = write(piers | {"plank": {"box": [0.18, 0.04, 0.02], "on": ["left", "right"]}}, ["in(left, crate)"], CRATE)
    with closing(open_world(task, SEED, Setup())) as world:
        assert world.holds("on", "plank", "left") and world.holds("on", "plank", "right")
        robot = bindings(world.stage.arm, regions={"crate": [(0.3, 0.23, 0.0), (0.6, 0.47, 0.16)]})
        result = Executor(task, observe=world.observe, clock=world.time, **robot).run()
        assert result.steps == ["pick(plank)", "put_down(plank)", "pick_for(left, crate)", "put(left, crate)"]
        assert result.success and world.judge()


def test_an_item_that_slips_into_its_bin_is_set_down_again(write):
    task = write({"brick": {"box": [0.04, 0.04, 0.04], "at": [0.5, -0.1]}}, ["in(brick, crate)"], CRATE)
    with closing(open_world(task, SEED, Setup())) as world:

        def slip():
            while (hand := world.stage.snapshot().hand.position)[1] < 0.26 or hand[2] > 0.13:
                yield
            world.stage.arm.slip(0.25)

        world.stage.efforts.append(slip())
        result = Executor(task, **world.bindings()).run()
        assert result.steps == ["pick_for(brick, crate)", "put(brick, crate)"] * 2
        assert result.success and world.judge()


def test_a_load_that_rises_a_little_in_each_frame_keeps_its_size(write, monkeypatch):
    monkeypatch.setattr("bt_exec.sims.tabletop.Tabletop.tick", 1 / 30)
    task = write({"can": CAN}, ["lifted(can)"])
    with closing(open_world(task, SEED, Setup())) as world:
        assert Executor(task, **world.bindings()).run().success
        foot = world.positions()["can"][2] - 0.045 - world.now.hand.position[2]
        assert world.perception.layout(world.observed).load.bottom == pytest.approx(foot, abs=0.012)


def test_two_items_are_cleared_off_one_and_another_is_stacked(write):
    riders = {name: {"box": [0.035, 0.035, 0.04], "on": "tray"} for name in ("one", "two")}
    task = write({"tray": {"box": [0.07, 0.2, 0.03], "at": [0.5, 0]}} | riders, ["clear(tray)"])
    episode = run_episode(task, SEED)
    assert episode.success and episode.believed and {"pick(one)", "pick(two)"} <= set(episode.steps)
    task = write({"tray": {"box": [0.1, 0.1, 0.03], "at": [0.5, 0.12]}, "can": CAN}, ["on(can, tray)"])
    episode = run_episode(task, SEED)
    assert episode.success and episode.believed
    assert episode.final_positions["can"] == pytest.approx([0.5, 0.12, 0.075], abs=0.025)


def test_a_long_item_is_turned_to_fit_a_narrow_bin_under_harsh_noise(write):
    narrow = {"crate": {"bin": {"centre": [0.45, 0.3], "size": [0.13, 0.3, 0.04]}}}
    task = write({"rod": {"box": [0.2, 0.03, 0.03], "at": [0.5, -0.1]}}, ["in(rod, crate)"], narrow)
    episode = run_episode(task, SEED, Settings(setup=Setup(noise="harsh")))
    assert episode.success and episode.believed and episode.final_positions["rod"][2] < 0.025


def test_an_item_goes_under_a_roof_and_an_obstacle_that_slides_in_is_not_touched(write):
    items = {"can": CAN | {"at": [0.5, 0.25]}, "stock": {"box": [0.05, 0.05, 0.1], "in": "upper"}}
    task = write(items, ["in(can, upper)"], SHELF, [{"when": "holding(can)", "intrude": "obstacle1"}], obstacles=1)
    episode = run_episode(task, SEED)
    assert episode.success and episode.believed and "slid into" in episode.disturbances[0]


def test_after_a_drop_the_tree_goes_back(write):
    task = write({"cube": {"box": [0.04] * 3}}, ["in(cube, crate)"], CRATE, [{"at": 0, "drop": "cube"}])
    episode = run_episode(task, SEED)
    assert episode.success and episode.steps.count("pick_for(cube, crate)") == 2 and not episode.replans


def test_a_retry_takes_another_grasp_and_weighs_none_again(write, monkeypatch):
    weigh, weighings, grasps = LearnedGrasps.weigh, [], []
    monkeypatch.setattr(LearnedGrasps, "weigh", lambda *given: weighings.append(1) or weigh(*given))
    task = write({"bar": {"box": [0.12, 0.03, 0.03], "at": [0.5, 0]}}, ["lifted(bar)"])
    with closing(open_world(task, SEED, Setup())) as world:
        executor = Executor(task, **world.bindings())

        def listen(event):
            if isinstance(event, ChoiceMade) and not event.choice.evidence:
                grasps.append(np.array(event.choice.outlines[event.choice.chosen]))
            if isinstance(event, AttemptStarted) and not grasps:
                world.stage.arm.slip(9)  # the fingers stay open through the first attempt

        executor.listen(listen)
        assert executor.run().retries == 1 and world.judge()
    assert len(weighings) == 1 and np.abs(np.sort(grasps[0], axis=0) - np.sort(grasps[1], axis=0)).max() > 0.008


@pytest.mark.parametrize(
    ("item", "place", "reason"),
    [
        ({"sphere": 0.08, "at": [0.5, 0]}, {}, "no grasp fits thing"),
        (CAN | {"at": [1.0, 0.3]}, {}, "thing is out of reach"),
        (CAN, {"centre": [0.95, -0.5], "size": [0.2, 0.2, 0.05]}, "crate is out of reach"),
        ({"box": [0.2, 0.03, 0.03], "at": [0.5, 0]}, {"size": [0.1, 0.1, 0.1]}, "no room for thing in crate"),
    ],
)
def test_an_impossible_task_ends_with_its_reason(write, item, place, reason):
    places = {"crate": {"bin": CRATE["crate"]["bin"] | place}}
    camera = {"eye": [1.4, 0.5, 0.9], "target": [0.65, 0, 0]}
    episode = run_episode(write({"thing": item}, ["in(thing, crate)"], places, camera=camera), SEED)
    assert not episode.success and not episode.believed and reason in episode.reason and episode.sim_seconds < 30


def test_a_full_bin_ends_with_its_reason(write):
    items = {"can": CAN, "filler": {"box": [0.26, 0.26, 0.15], "in": "crate"}}
    places = {"crate": {"bin": {"centre": [0.45, 0.3], "size": [0.28, 0.28, 0.1]}}}
    episode = run_episode(write(items, ["in(can, crate)"], places), SEED)
    assert not episode.success and "it is full" in episode.reason


def test_the_judge_sees_a_fall_a_touch_and_moved_stock(write):
    items = {"can": CAN, "stock": {"box": [0.05] * 3, "in": "upper"}}
    task = write(items, ["in(can, crate)"], CRATE | SHELF, obstacles=1)
    with closing(open_world(task, SEED, Setup())) as world:
        stage, hand = world.stage, world.now.hand.position
        assert not world.judge() and not world.faults()
        stage.put("can", hand + np.array([0, 0, -0.02]))
        stage.sim.setGravity(0, 0, 0)
        stage.put_hand(Pose(hand))
        stage.arm.close()
        stage.advance(60)
        stage.arm.open(math.inf)
        stage.advance(6)
        stage.sim.setGravity(0, 0, -9.81)
        stage.put("can", (0.45, 0.35, 0.06))
        stage.put("stock", np.add(world.positions()["stock"], (0, 0.012, 0)))
        stage.put("obstacle1", hand + np.array([0.04, 0, 0]))
        assert not world.judge() and world.holds("in", "can", "crate")
        assert world.faults() == ["obstacle1 was touched", "stock was moved", "can fell 6 cm"]


@pytest.mark.parametrize(
    ("corners", "cause"),
    [([(0, 0, 0)], "two corners"), ([(1, 0, 0), (0, 1, 1)], "is empty"), ([(300, 0, 0), (600, 9, 9)], "in metres")],
)
def test_a_bad_region_is_refused(corners, cause):
    with pytest.raises(TaskError, match=f"crate .*{cause}"):
        bindings(None, regions={"crate": corners})


def test_results_are_not_resumed_after_a_mesh_changes(write, cli, tmp_path):
    import trimesh

    trimesh.creation.box((0.04, 0.04, 0.04)).export(tmp_path / "cube.stl")
    write({"cube": {"mesh": "cube.stl"}}, ["lifted(cube)"])
    words = ("eval", tmp_path / "task.yaml", "--episodes", 1, "--jobs", 1, "--out", tmp_path / "out.json", "--json")
    assert json.loads(cli(*words).stdout)["successes"] == 1
    trimesh.creation.box((0.05, 0.04, 0.04)).export(tmp_path / "cube.stl")
    assert "meshes was" in cli(*words).stderr
