"""Teach a new predicate from a label function, and a new skill from an expert. In this folder:

    bt-exec collect 04_train_a_predicate:left_of && bt-exec train 04_train_a_predicate:left_of
    bt-exec collect 04_train_a_predicate:point_at && bt-exec train 04_train_a_predicate:point_at
    python 04_train_a_predicate.py

That takes about five minutes on two cores, and leaves the weights in runs/weights.
"""

from contextlib import closing

from bt_exec import load_task
from bt_exec.models.learned import LearnedPredicate, LearnedSkill
from bt_exec.sims import Setup, open_world
from bt_exec.sims.blocks.teaching import predicate_curriculum, skill_curriculum


def is_left_of(truth, x, y):
    """The label. It may read the true poses, since only training calls it.

    Without the margin, two blocks of one tower would be told apart by less than the camera can see.
    """
    return truth.position(x)[1] > truth.position(y)[1] + truth.side / 2


def above(truth, x):
    """The expert: where the hand should end up."""
    return truth.grasp(x).raised(0.08)


left_of = predicate_curriculum("left_of", is_left_of)
point_at = skill_curriculum("point_at", above, symmetry=4)

if __name__ == "__main__":
    with closing(open_world(load_task("stack"), seed=1_000_000, setup=Setup("oracle", "expert"))) as world:
        # These two go into an Executor's `predicates` and `skills` like any others. Here they are called by hand.
        predicate = LearnedPredicate("runs/weights", "left_of")
        skill = LearnedSkill("runs/weights", "point_at", world.stage.arm)

        observation = world.observe()
        for other in ("green", "blue", "yellow"):
            really = is_left_of(world.truth, "red", other)
            print(f"left_of(red, {other}): {predicate(observation, 'red', other):.2f}, and really {really}")

        skill.start(observation, "red")
        while skill.done(observation) < 0.5:
            skill.step(observation)
            observation = world.observe()
        skill.stop()
        print(f"point_at(red) was done after {world.time():.1f} s")
