from itertools import pairwise

from benchmarks.commands import commands
from tests.language.server import goal


def test_each_labelled_goal_is_right_and_no_other_commands_is():
    every = list(commands())
    assert len(every) == 30
    for one, other in pairwise(every):
        assert one.goal is None or (one.is_met_by(one.goal) and not one.is_met_by([]))
        assert not (one.task is other.task and other.goal and one.is_met_by(other.goal))


def test_a_goal_is_judged_by_what_it_brings_about(serve):
    every = {command.text: command for command in commands()}
    rest = ["in(banana, crate)", "in(apple, crate)", "in(hammer, crate)"]  # the screwdriver is there already

    def verdict(text, response):
        return every[text].put_to(serve(response).url, "tiny", 5)[0]

    replies = goal(*rest, "not in(mug, crate)"), goal(*rest, "in(mug, crate)"), goal(question="Which?"), goal("x(y)")
    found = [verdict("put everything but the mug in the crate", reply) for reply in replies]
    assert found == ["right", "wrong", "declined", "invalid"]
    assert [verdict("put it over there", reply) for reply in replies] == ["wrong", "wrong", "right", "invalid"]
