"""Real episodes of robosuite's Lift and PickPlace. `make test-robosuite` runs these, in an environment that has it."""

from contextlib import closing

import pytest

from bt_exec import Executor, load_task
from bt_exec.domains.tidy import bindings
from bt_exec.experiments.episode import run_episode
from tests.sims.robosuite.plain_adapter import PlainAdapter

SEED = 300_000


@pytest.mark.parametrize("task", ["robosuite-lift", "robosuite-groceries"])
def test_robosuite_agrees_that_the_task_is_done(task):
    episode = run_episode(load_task(task), SEED)
    assert episode.success and episode.believed


@pytest.mark.parametrize(("item", "compartment"), [("cereal", 2), ("can", 3)])
def test_the_bindings_work_through_a_plainer_adapter(item, compartment):
    """It leaves in the depth the ghosts that mark each item's place, and its region is as low as robosuite's test."""
    robot = PlainAdapter(SEED, environment=f"PickPlace{item.title()}", ids={item: 5})
    with closing(robot.environment) as environment:
        floor = environment.target_bin_placements[compartment] - robot.sim.data.get_body_xpos("robot0_base")
        long, wide, _ = (side / 4 for side in environment.bin_size)
        regions = {f"{item}_bin": floor + [(-long, -wide, 0), (long, wide, 0.1)]}  # noqa: RUF005 - it is an array
        task = load_task(f"robosuite-{item}")
        assert Executor(task, observe=robot.observe, clock=robot.time, **bindings(robot, regions=regions)).run()
        robot.advance(20)
        assert environment._check_success() and robot.steps < 1000
