"""Finding a task's files, by path or by built-in name, and handing each to its reader."""

from __future__ import annotations

import hashlib
import os
import re
from dataclasses import replace
from pathlib import Path

from bt_exec.planning.domain import Domain
from bt_exec.planning.errors import NOWHERE, Place, TaskError, unknown
from bt_exec.planning.names import fold
from bt_exec.planning.sources import read_text
from bt_exec.planning.task import Task
from bt_exec.planning.yaml.domain import read_domain
from bt_exec.planning.yaml.task import read_task, task_keys

_BUILTIN = Path(__file__).parent.parent / "domains"
_PDDL_START = re.compile(r"\s*[(;]")
_PDDL_TITLE = re.compile(r"\(\s*define\s*\(\s*(\w+)", re.IGNORECASE)
_YAML_GOAL = re.compile(r"^goal *:", re.IGNORECASE | re.MULTILINE)
_YAML_SKILLS = re.compile(r"^(?:skills|predicates) *:", re.IGNORECASE | re.MULTILINE)


def builtin_domains() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(_BUILTIN.glob("*/domain.yaml"))}


def builtin_tasks() -> dict[str, Path]:
    """The file of each built-in task, by name."""
    return {path.stem: path for path in sorted(_BUILTIN.glob("*/tasks/*.yaml"))}


def load_task(task: str | os.PathLike[str], domain: str | os.PathLike[str] | None = None) -> Task:
    """Read a built-in task, a YAML task or a PDDL problem.

    A PDDL problem needs `domain`, unless a `domain.pddl` lies beside it. For a YAML task, `domain` replaces the
    one that the file names.
    """
    path = _locate(task, "task", builtin_tasks())
    warnings: list[str] = []
    text = read_text(path, warnings=warnings)
    domain_path = None if domain is None else _locate(domain, "domain", builtin_domains())
    loaded, domain_text = (_pddl_task if _is_pddl(path, text) else _yaml_task)(path, text, domain_path, warnings)
    digest = hashlib.sha256(f"{domain_text}\0{text}".encode()).hexdigest()[:16]
    loaded = replace(loaded, digest=digest, warnings=(*warnings, *loaded.warnings))
    loaded.check_size()
    return loaded


def domain_in(file: str) -> Domain | None:
    """The domain in a file that holds nothing else. None for any other file or name."""
    path = Path(file)
    if fold(file) in builtin_tasks() or not os.path.isfile(path):
        return None
    warnings: list[str] = []
    text = read_text(path, warnings=warnings)
    if _is_pddl(path, text):
        alone = set(map(fold, _PDDL_TITLE.findall(re.sub(";.*", "", text)))) == {"domain"}
    else:
        alone = _YAML_SKILLS.search(text) is not None and _YAML_GOAL.search(text) is None
    if not alone:
        return None
    domain = _domain(path, text)
    return replace(domain, warnings=(*warnings, *domain.warnings))


def _yaml_task(path: Path, text: str, domain_path: Path | None, warnings: list[str]) -> tuple[Task, str]:
    from bt_exec.planning.yaml.parser import parse_yaml

    root = parse_yaml(text, str(path))
    keys = task_keys(root)
    named_at = NOWHERE
    if domain_path is None:
        if "domain" not in keys:
            raise root.error("the key 'domain' is missing")
        named_at = keys["domain"].place
        name = keys["domain"].text().replace("\\", "/")
        domain_path = _locate(name, "domain", builtin_domains(), path.parent, named_at)
    domain_text = read_text(domain_path, named_at, warnings)
    return read_task(root, _domain(domain_path, domain_text), path.stem), domain_text


def _pddl_task(path: Path, text: str, domain_path: Path | None, warnings: list[str]) -> tuple[Task, str]:
    from bt_exec.planning.pddl.problem import read_problem
    from bt_exec.planning.pddl.syntax import parse_definition

    definition = parse_definition(text, str(path), "problem")
    if domain_path is None:
        domain_path = path.with_name("domain.pddl")
        if not os.path.isfile(domain_path):
            raise TaskError("a PDDL problem needs its domain: give both files, or put domain.pddl beside it", path)
    domain_text = read_text(domain_path, warnings=warnings)
    task = read_problem(definition, _domain(domain_path, domain_text))
    return replace(task, source=(domain_text, text)) if task.domain.durative else task, domain_text


def _domain(path: Path, text: str) -> Domain:
    # Each reader is imported only for its own files, which keeps `bt-exec plan` quick to start.
    if _is_pddl(path, text):
        from bt_exec.planning.pddl.domain import read_pddl_domain

        return read_pddl_domain(text, str(path))
    from bt_exec.planning.yaml.parser import parse_yaml

    return read_domain(parse_yaml(text, str(path)))


def _is_pddl(path: Path, text: str) -> bool:
    suffix = path.suffix.lower()
    return suffix == ".pddl" or (suffix not in (".yaml", ".yml") and _PDDL_START.match(text) is not None)


def _locate(name: object, kind: str, builtin: dict[str, Path], folder: Path = Path(), place: Place = NOWHERE) -> Path:
    """A bare word is a built-in name if there is one. Anything else is a path."""
    if not isinstance(name, str | os.PathLike):
        raise TaskError(f"a {kind} is a built-in name or a path, not {name!r}")
    if isinstance(name, str) and fold(name) in builtin:
        return builtin[fold(name)]
    path = folder / os.path.expanduser(name) if "\0" not in str(name) else folder / name
    if os.path.exists(path):
        return path
    if isinstance(name, str) and not path.suffix and "/" not in name:
        files = [f"{name}{suffix}" for suffix in (".yaml", ".yml", ".pddl") if os.path.isfile(f"{path}{suffix}")]
        cause = unknown(kind, name, files or builtin)
        raise place.error(cause if cause.endswith("?") else f"{cause}; or give the path of a .yaml or .pddl file")
    return _in_any_case(path) if place != NOWHERE else path


def _in_any_case(path: Path) -> Path:
    """A file written on Windows or macOS may name its domain in another letter case than the disk has."""
    try:
        matches = [name for name in os.listdir(path.parent) if fold(name) == fold(path.name)]
    except (OSError, ValueError):
        return path
    return path.with_name(matches[0]) if len(matches) == 1 else path
