"""A task of one ROS action, `go`, and a plain skill, `park`, to start after it."""

from types import SimpleNamespace

from test_msgs.action import Fibonacci

from bt_exec import Executor, SkillFailed, load_task
from bt_exec.drivers.ros import RosActionSkill

DOMAIN = """\
types: [site]
predicates: {seen: [site], parked: []}
skills:
  go: {parameters: {s: site}, effects: [seen(s)], uses: [s]}
  park: {effects: [parked]}
"""


def skill_for(node, name, order, patience=20):
    return RosActionSkill(node, Fibonacci, name, lambda *_: Fibonacci.Goal(order=order), patience)


def executor_for(folder, go, parking=lambda: None, goal="seen(a)", observe=lambda: None, **settings):
    (folder / "domain.yaml").write_text(DOMAIN)
    (folder / "task.yaml").write_text(f"domain: domain.yaml\nobjects: {{site: [a, b, c]}}\ngoal: [{goal}]")
    park = SimpleNamespace(start=lambda _: parking(), step=lambda _: None, done=lambda _: True, stop=lambda: None)
    settings = {"max_retries": 0, "max_replans": 0, "settle": 0} | settings
    task, skills = load_task(folder / "task.yaml"), {"go": go, "park": park}
    return Executor(task, observe=observe, assumed=["seen", "parked"], skills=skills, **settings)


def tick(skill):
    """One tick of an attempt: True on success, the words of a failure, or False."""
    try:
        skill.step(None)
        return skill.done(None)
    except SkillFailed as failure:
        return str(failure)
