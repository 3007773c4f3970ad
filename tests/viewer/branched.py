"""Small runs whose steps overlap."""

from pathlib import Path

from bt_exec import PerAttempt, SkillFailed, load_task
from bt_exec.viewer.narrator import Narrator
from bt_exec.viewer.progress import Progress
from tests.viewer import runs

SAMPLE = Path(__file__).parents[1] / "samples" / "v3" / "trace.jsonl"


def lines(folder, count, length):
    """A task in which each of `count` machines goes through `length` stages, and its plan."""
    machines, stages = [f"m{number}" for number in range(count)], range(length)
    predicates = ", ".join(f"past{stage}: [machine]" for stage in stages)
    needs = ["", *(f"past{stage}(m)" for stage in stages)]
    skills = ", ".join(
        f"do{n}: {{parameters: {{m: machine}}, preconditions: [{needs[n]}], effects: [past{n}(m)], uses: [m]}}"
        for n in stages
    )
    domain = f"{{name: lines, types: [machine], predicates: {{{predicates}}}, skills: {{{skills}}}}}"
    (folder / "domain.yaml").write_text(domain)
    goal = ", ".join(f"past{length - 1}({machine})" for machine in machines)
    path = folder / "lines.yaml"
    path.write_text(f"{{domain: domain.yaml, objects: {{machine: [{', '.join(machines)}]}}, goal: [{goal}]}}")
    return load_task(path), [f"do{stage}({machine})" for stage in stages for machine in machines]


def record_lines(folder, count, length, **options):
    task, plan = lines(folder, count, length)
    return runs.record(task, folder / "run.jsonl", parallel=True, plan=plan, **options)


def starting(skill, hook):
    """A change that calls `hook(skill, *objects)` as each attempt at a skill starts."""

    def change(world, bindings):
        binding = bindings["skills"][skill]

        def make():
            made = binding.factory()
            start = made.start

            def start_and_call(observation, *objects):
                start(observation, *objects)
                hook(made, *objects)

            made.start = start_and_call
            return made

        bindings["skills"] = {**bindings["skills"], skill: PerAttempt(make)}

    return change


def jamming(machine, message="it jammed"):
    def hook(skill, name):
        if name == machine:
            raise SkillFailed(message)

    return starting("do0", hook)


def progress_at(records, time):
    progress, narrator = Progress(), Narrator()
    for record in records:
        if record["t"] <= time:
            progress.add(narrator.annotate(record))
    return progress
