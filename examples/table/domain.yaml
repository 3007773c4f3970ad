# It says what is possible. Nothing here says that the cloth goes on first, or that the table should be wiped.
name: table
types: [item]
predicates:
  stored: [item]
  holding: [item]
  laid: [item]
  wiped: []
skills:
  fetch:
    parameters: {x: item}
    preconditions: [stored(x), not holding(_)]
    effects: [holding(x), not stored(x)]
  lay:
    parameters: {x: item}
    preconditions: [holding(x)]
    effects: [laid(x), not holding(x)]
  wipe:
    preconditions: [not holding(_)]
    effects: [wiped]
