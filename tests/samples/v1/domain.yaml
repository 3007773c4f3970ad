version: 1
name: workshop
types: {gear: part, part: , station: }
constants:
  station: [tray]
predicates:
  at: [part, station]
  holding: [part]
  reachable: [station]
  parked: []
skills:
  pick:
    parameters: {p: part, s: station}
    preconditions: [at(p, s), reachable(s), not holding(_)]
    effects:
      - holding(p)
      - not at(p, _)
      - not parked
    max_retries: 2
    hand_over: true
  place:
    parameters: {p: part, s: station}
    preconditions:
      - holding(p)
    run_conditions:
      - reachable(s)
    effects:
      - at(p, s)
      - not holding(p)
    ignores: [at]
    timeout: 20
  park:
    preconditions: [not holding(_), reachable(tray)]
    effects: [parked]
finally:
  - parked
