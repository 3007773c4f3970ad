"""Tiny durative domains, written inline."""

from bt_exec.experiments.episode import Settings, run_episode
from bt_exec.sims import Setup


def action(name, duration, condition="", effect=""):
    duration = f"(= ?duration {duration})" if not str(duration).startswith("(<") else duration
    return f"""(:durative-action {name} :parameters () :duration {duration}
        :condition (and {condition}) :effect (and {effect}))"""


def texts(*actions, init="", goal="(a) (b)"):
    domain = "(:requirements :adl :durative-actions :fluents :duration-inequalities) (:predicates (a) (b) (p) (q)) "
    return f"{domain} (:functions (n) (m)) {' '.join(actions)}", f"(:init {init}) (:goal (and {goal}))"


def simulated(task, plan=None, seed=0, **setup):
    return run_episode(task, seed, Settings(setup=Setup(parallel=True, **setup), plan=plan and tuple(plan)))
