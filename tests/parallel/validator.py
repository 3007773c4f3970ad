"""Kairos's validator, as a judge that we did not write."""

import pytest


def kairos_accepts(domain, problem, lines):
    kairos = pytest.importorskip("kairos")
    parsed = kairos.parse_domain(f"(define (domain test) {domain})")
    parsed = kairos.parse_problem(f"(define (problem test) (:domain test) {problem})", parsed)
    return kairos.validate(parsed, kairos.parse_plan("\n".join(lines))).valid


def as_plan(task, timeline):
    """PDDL puts an action that has no duration at an instant, and a skill has its effects as it ends."""
    for each in timeline:
        step = task.step(each["step"])
        start = each["start"] if step.span.bounds else each["end"]
        yield f"{start:.6f}: {step.pddl} [{each['end'] - start:.6f}]"
