name: lab
types: [vial, place]
predicates:
  at: [vial, place]
  holding: [vial]
  scanned: [vial]
skills:
  grasp:
    parameters: {v: vial, p: place}
    preconditions: [at(v, p), not holding(_)]
    effects: [holding(v), not at(v, p)]
  scan:
    parameters: {v: vial}
    preconditions: [holding(v)]
    run_conditions: [holding(v)]
    effects: [scanned(v)]
  put:
    parameters: {v: vial, p: place}
    preconditions: [holding(v), scanned(v)]
    effects: [at(v, p), not holding(v)]
    timeout: 20
