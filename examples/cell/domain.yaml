name: cell
types: [arm, part]
predicates:
  in_bin: [part]
  holding: [arm, part]
  lined_up: [part]
  pressed: [part]
  packed: [part]
skills:
  pick:
    parameters: {a: arm, p: part}
    preconditions: [in_bin(p), not holding(a, _)]
    effects: [holding(a, p), not in_bin(p)]
    uses: [a]
  line_up:
    parameters: {a: arm, p: part}
    run_conditions: [holding(a, p)]
    effects: [lined_up(p)]
    uses: [a]
  press:
    parameters: {a: arm, p: part}
    preconditions: [lined_up(p)]
    run_conditions: [holding(a, p)]
    effects: [pressed(p)]
    uses: [a, fixture]  # there is one fixture, so the arms take turns at it
  pack:
    parameters: {a: arm, p: part}
    preconditions: [holding(a, p), pressed(p)]
    effects: [packed(p), not holding(a, p)]
    uses: [a]
