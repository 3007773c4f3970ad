"""Random domains with plans, and what interferes in them, worked out with no code of the product's."""

from dataclasses import dataclass, field

from tests.bench import pddl_task, yaml_task

ATOMS = [f"p{number}" for number in range(12)]


@dataclass
class Spec:
    """Each part maps atoms to their truth."""

    before: dict
    during: dict
    last: dict
    first_effects: dict
    effects: dict
    uses: list | None = field(default_factory=list)
    duration: float = 0

    def interferes(self, other):
        def spoils(a, b):
            changes = a.first_effects.keys() | a.effects.keys()
            same = {k for k in changes if a.duration and b.duration and len({*a.values(k), *b.values(k)}) == 1}
            return changes & {*b.before, *b.during, *b.last} or (changes - same) & {*b.first_effects, *b.effects}

        held = self.uses is None or other.uses is None or set(self.uses) & set(other.uses)
        return bool(held or spoils(self, other) or spoils(other, self))

    def values(self, atom):
        return [part[atom] for part in (self.first_effects, self.effects) if atom in part]


def some(random, most, state=None):
    return {a: state[a] if state else random.random() < 0.6 for a in random.sample(ATOMS, random.randint(0, most))}


def yaml_case(random):
    """A task, a plan for it, and the spec of each skill."""
    state = {atom: random.random() < 0.5 for atom in ATOMS}
    init, specs = [atom for atom in ATOMS if state[atom]], {}
    for number in range(random.randint(3, 9)):
        uses = None if random.random() < 0.1 else random.sample("abcde", random.randint(0, 2))
        effects = {**some(random, 1), f"done{number}": True}
        specs[f"s{number}"] = Spec(some(random, 2, state), some(random, 1, state), {}, {}, effects, uses)
        state |= effects

    def words(part):
        return [atom if true else f"not {atom}" for atom, true in part.items()]

    skills = {
        name: {"preconditions": words(s.before), "run_conditions": words(s.during), "effects": words(s.effects)}
        | {"timeout": 2, "hand_over": random.random() < 0.1}
        | ({} if s.uses is None else {"uses": s.uses})
        for name, s in specs.items()
    }
    goal = some(random, 2, state) | {atom: True for atom in state if atom not in ATOMS and random.random() < 0.8}
    task = yaml_task({"predicates": {a: [] for a in state}, "skills": skills}, init=init, goal=words(goal))
    return task, list(specs), specs


def durative_case(random):
    """A task, a timed plan, the specs, and the two PDDL texts. Conditions are drawn from what holds in that plan."""
    count = random.randint(3, 8)
    specs, starts = {}, {}
    for number in range(count):
        starts[f"s{number}"] = random.randint(0, 8) + 0.11 * number
        effects = {**some(random, 1), f"done{number}": True}
        specs[f"s{number}"] = Spec({}, {}, {}, some(random, 1), effects, duration=random.choice([0, 1, 1, 2, 3, 5]))
        if not specs[f"s{number}"].duration:
            specs[f"s{number}"].first_effects = {}
    state = {atom: random.random() < 0.5 for atom in ATOMS}
    init, running = [atom for atom in ATOMS if state[atom]], {}
    for _, ends, name in sorted((starts[n] + s.duration * e, e, n) for n, s in specs.items() for e in (0, 1)):
        spec = specs[name]
        if ends:
            steady = running.pop(name)
            spec.during = {atom: steady[atom] for atom in some(random, 3) if atom in steady and spec.duration}
            spec.last = some(random, 1, state) if spec.duration else {}
            state |= spec.effects
        else:
            spec.before = some(random, 2, state)
            state |= spec.first_effects
            running[name] = dict(state)
        running = {n: {a: v for a, v in steady.items() if state[a] == v} for n, steady in running.items()}

    def words(part, when=""):
        literals = (f"({atom})" if true else f"(not ({atom}))" for atom, true in part.items())
        return " ".join(f"({when} {literal})" if when else literal for literal in literals)

    domain = "(:requirements :durative-actions :negative-preconditions) "
    domain += f"(:predicates {words(dict.fromkeys([*state, 'unused'], True))})"
    domain += (
        "(:durative-action idle :parameters () :duration (= ?duration 1) :condition (and) :effect (at end (unused)))"
    )
    for name, s in specs.items():
        if s.duration:
            domain += f"""(:durative-action {name} :parameters () :duration (= ?duration {s.duration})
                :condition (and {words(s.before, "at start")} {words(s.during, "over all")} {words(s.last, "at end")})
                :effect (and {words(s.first_effects, "at start")} {words(s.effects, "at end")}))"""
        else:
            domain += f"""(:action {name} :parameters ()
                :precondition (and {words(s.before)}) :effect (and {words(s.effects)}))"""
    goal = some(random, 2, state) | {atom: True for atom in state if atom not in ATOMS}
    problem = f"(:init {words(dict.fromkeys(init, True))}) (:goal (and {words(goal)}))"
    plan = [f"{starts[name]:.3f}: ({name}) [{spec.duration}]" for name, spec in specs.items()]
    return pddl_task(domain, problem), plan, specs, (domain, problem)
