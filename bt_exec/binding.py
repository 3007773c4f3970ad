"""Checking what an `Executor` is given, so that a mistake shows before anything moves."""

from __future__ import annotations

import inspect
import logging
import reprlib
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any, TypeVar

from bt_exec.planning import Domain, TaskError
from bt_exec.planning.names import Names
from bt_exec.runtime.predicates import Batched, Debounced, Predicate, as_number
from bt_exec.runtime.skill import Adapter, PerAttempt, Skill, stopped_of

T = TypeVar("T")


def bind_predicates(domain: Domain, given: Mapping[str, Predicate], assumed: Iterable[str]) -> dict[str, Predicate]:
    """Predicates and numeric functions, in their declared spelling and order."""
    signatures = Names("predicate", [*domain.functions.items(), *domain.predicates.items()])
    bound = _spelt(signatures, given, "predicates")
    if not isinstance(assumed, Iterable):
        raise TaskError(f"assumed must be a list of predicate names, not {reprlib.repr(assumed)}")
    unsensed = {signatures.spell(str(name)) for name in ([assumed] if isinstance(assumed, str) else assumed)}
    for name, predicate in bound.items():
        if name in unsensed:
            raise TaskError(f"predicate '{name}' is both bound and assumed: drop it from one of the two")
        if name in domain.derived:
            raise TaskError(f"predicate '{name}' is derived from others, so it cannot be bound: bind those instead")
        if isinstance(predicate, Debounced) and name not in domain.predicates:
            raise TaskError(f"'{name}' is a number, so it cannot be debounced")
        bare = predicate.predicate if isinstance(predicate, Debounced) else predicate
        if isinstance(bare, Batched):
            check_call(bare.function, f"the batch of '{name}'", "observation", "atoms")
        else:
            check_call(bare, f"predicate '{name}'", "observation", *("/".join(kind) for kind in signatures[name]))
    if missing := [name for name in domain.predicates if name in domain.changed - unsensed and name not in bound]:
        raise TaskError(f"no binding for {_listed('predicate', missing)}: add to predicates=, or name in assumed=")
    return bound


def bind_skills(domain: Domain, given: Mapping[str, Skill | PerAttempt]) -> dict[str, Skill | PerAttempt]:
    bound = _spelt(domain.skills, given, "skills")
    if missing := [name for name in domain.skills if name not in bound]:
        raise TaskError(f"no binding for {_listed('skill', missing)}: add to skills=")
    parameters = {name: [each.name.lstrip("?") for each in domain.skills[name].parameters] for name in bound}
    return {name: bind_skill(skill, f"skill '{name}'", *parameters[name]) for name, skill in bound.items()}


def bind_skill(skill: Skill | PerAttempt, what: str, *parameters: str) -> Skill | PerAttempt:
    """A factory may connect to something, so it is not called ahead: each skill is checked as it is made."""
    if not isinstance(skill, PerAttempt):
        check_skill(skill, what, *parameters)
        return skill
    factory = skill.factory
    check_call(factory, f"the factory of {what}")

    def checked() -> Skill:
        check_skill(made := factory(), f"what the factory of {what} made", *parameters)
        return made

    return PerAttempt(checked)


def check_skill(skill: object, what: str, *parameters: str) -> None:
    if isinstance(skill, type) and inspect.isfunction(inspect.getattr_static(skill, "stop", None)):
        raise TaskError(f"{what} is the class {skill.__name__}: pass an instance of it")
    calls = {"start": ("observation", *parameters), "step": ("observation",), "done": ("observation",), "stop": ()}
    for method, arguments in calls.items():
        if not hasattr(skill, method):
            hint = "; wrap a function in BlockingSkill" if inspect.isroutine(skill) else ""
            raise TaskError(f"{what} has no {method}(): a skill has start, step, done and stop{hint}")
        check_call(getattr(skill, method), f"{method}() of {what}", *arguments)
    if (stopped := stopped_of(skill)) is not None:
        check_call(stopped, f"stopped() of {what}", "observation")
    elif isinstance(other := inspect.getattr_static(skill, "stopped", None), property) or callable(other):
        logging.getLogger("bt_exec").warning(
            "'stopped' of %s is no method of (observation), so it is never asked", what
        )
    if isinstance(skill, Adapter):
        check_call(skill.function, f"the function of {what}", "observation", *parameters)


def check_call(function: Any, what: str, *arguments: str) -> None:
    """Refuse what cannot be called with these arguments, as far as its signature tells."""
    expected = f"({', '.join(arguments)})"
    if not callable(function):
        raise TaskError(f"{what} must be a function of {expected}, not {reprlib.repr(function)}")
    if inspect.iscoroutinefunction(function):
        raise TaskError(f"{what} is async, and nothing would await it: pass a plain function")
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # many built-in functions have none
        return
    try:
        signature.bind(*arguments)
    except TypeError:
        raise TaskError(f"{what} is called with {expected}, but takes ({', '.join(signature.parameters)})") from None


def count(value: object, what: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise TaskError(f"{what} must be a whole number from 0, not {reprlib.repr(value)}")
    return int(value)


def amount(value: object, what: str, test: Callable[[float], bool]) -> float:
    number = None if isinstance(value, bool) else as_number(value)
    if number is None or not test(number):
        raise TaskError(f"{what}, not {reprlib.repr(value)}")
    return number


def flag(value: object, what: str) -> bool:
    if value not in (True, False):
        raise TaskError(f"{what} must be True or False, not {reprlib.repr(value)}")
    return bool(value)


def patience_of(value: object) -> float:
    return amount(value, "patience must be a positive number of seconds", lambda seconds: seconds > 0)


def _spelt(names: Names[Any], given: Mapping[str, T], what: str) -> dict[str, T]:
    if not isinstance(given, Mapping):
        raise TaskError(f"{what} must map names to bindings, not be {reprlib.repr(given)}")
    spelt: dict[str, T] = {}
    for written, value in given.items():
        name = names.spell(str(written))
        if name in spelt:
            raise TaskError(f"{names.kind} '{name}' is bound twice: names match without regard to case")
        spelt[name] = value
    return {name: spelt[name] for name in names if name in spelt}


def _listed(kind: str, names: list[str]) -> str:
    return f"{kind}{'s' * (len(names) > 1)} {', '.join(map(repr, names))}"
