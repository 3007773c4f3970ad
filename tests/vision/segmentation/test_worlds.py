import json
from contextlib import closing

import numpy as np
import pytest

from bt_exec import Executor, load_task
from bt_exec.experiments import seams
from bt_exec.runtime.events import TickStarted
from bt_exec.sims import Setup, clutter, open_world
from bt_exec.sims.blocks import world as blocks
from bt_exec.sims.raster import render
from bt_exec.sims.stage import arm_shapes
from bt_exec.vision import Segmenter
from bt_exec.vision.segmentation import merging, scoring
from bt_exec.vision.segmentation.still import find_masks

PAIR = "domain: blocks\nobjects: {block: [%s, %s]}\ngoal: ['on(%s, %s)']\n"


def pair(tmp_path, one, other):
    (tmp_path / "pair.yaml").write_text(PAIR % (one, other, one, other))
    return tmp_path / "pair.yaml"


def test_a_twin_is_carried_to_the_other_and_no_true_mask_reaches_the_robot(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "colour_of", lambda name, index: (0.2, 0.4, 0.9))
    given, shares, call = [], [], Segmenter.__call__
    monkeypatch.setattr(Segmenter, "__call__", lambda self, seen: given.append(seen) or call(self, seen))
    with closing(
        open_world(load_task(pair(tmp_path, "a", "b")), 200_001, Setup(noise="harsh", masks="found"))
    ) as world:

        def compare(event):
            if isinstance(event, TickStarted):
                shapes = [*arm_shapes(world.shown), *world.stage.prop_shapes(world.shown, world.ids)]
                true, seen = render(shapes, world.sensor.camera, 320, 240).masks, event.observation
                found, own = seen.masks == seen.ids["a"], true == world.ids["a"]
                shares.append((world.now.held == "a", (found & own).sum(), found.sum(), own.sum()))

        executor = Executor(world.task, **world.bindings())
        executor.listen(compare)
        assert executor.run().success and world.judge() and len(world.stage.bystanders) == 3
    assert given and not any(seen.masks.any() or seen.ids for seen in given)
    frames, right, found, true = np.sum([row for row in shares if row[0]], axis=0)
    assert frames > 4 and right > 0.9 * found and right > 0.6 * true


def test_the_reason_of_a_run_says_that_a_name_fits_two(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "colour_of", lambda name, index: (0.9, 0.1, 0.1))
    done = cli(
        "run", pair(tmp_path, "red", "blue"), "--masks", "found", "--max-replans", 0, "--max-retries", 0, "--json"
    )
    reason = json.loads(done.stdout)["reason"]
    assert done.returncode == 1 and "cannot see red: two things fit 'red' equally" in reason
    assert "cannot see blue: nothing fits 'blue'" in reason


@pytest.mark.parametrize("name", ["pick", "put-away"])
def test_the_other_worlds_run_on_found_masks(cli, name):
    done = json.loads(
        cli("eval", name, "--masks", "found", "--episodes", 1, "--seed", 200_000, "--jobs", 1, "--json").stdout
    )
    assert (done["successes"], done["settings"]["masks"]) == (1, "found")


def test_found_masks_need_a_camera(cli, task):
    done = cli("run", task, "--masks", "found")
    assert done.returncode == 2 and "--masks found cannot be used" in done.stderr


def test_colour_has_light_texture_and_errors_and_changes_no_depth():
    def frames(**setup):
        with closing(open_world(load_task("stack"), 3, Setup("oracle", "expert", **setup))) as world:
            return [world.observe() for _ in range(20)][::19]

    (lit, later), (spoilt, _), (plain, _) = (
        frames(watched=True),
        frames(noise="harsh", watched=True),
        frames(noise="harsh"),
    )
    assert np.array_equal(plain.depth, spoilt.depth) and np.array_equal(plain.masks, spoilt.masks)
    table, grey = np.s_[200:, 100:200], lit.colour.mean(axis=2)
    assert plain.colour[table].std(axis=(0, 1)).max() == 0 and grey[table].std() > 2
    assert (np.abs(later.colour.mean(axis=2) - grey) > 20).sum() > 20  # a shadow has moved
    assert (
        np.abs(np.diff(spoilt.colour[:10, :40].astype(int), axis=1)).mean()
        > 2
        > np.abs(np.diff(lit.colour[:10, :40].astype(int), axis=1)).mean()
    )


def test_a_little_training_gives_a_network_that_finds_things(tmp_path, monkeypatch):
    monkeypatch.setattr(seams, "_SHARD", 5)
    monkeypatch.setattr(seams, "_VIEWS", 2)
    judge = merging.network(merging.safetensors.numpy.load_file(seams.train(tmp_path, 5, 240, jobs=1)))

    def score(judge):
        frames = [frame for seed in (200_003, 200_008) for frame in clutter.frames(seed, 2)]
        return np.mean([scoring.overlap((m := find_masks(frame, judge)) * (m > 1), frame.masks)[0] for frame in frames])

    assert score(merging.shipped()) > 0.9 and score(judge) > 0.7 > score(lambda cues, *_: np.full(len(cues), -9.0))
