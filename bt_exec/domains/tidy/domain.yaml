# Things of any shape, and places to put them.
name: tidy
simulator: tidy
types: [item, place]

predicates:
  holding: [item]           # learned
  on: [item, item]          # learned: the second bears some of the first's weight
  clear: [item]             # learned: nothing is on it
  in: [item, place]         # it rests with its middle in the place's region
  lifted: [item]            # held, 8 cm or more above where it stood
  located: [item]           # it has been seen, and not since sought in vain
  suits: [item, place]      # it is held in a way in which it can be put there
  in_the_way: [item, item]  # the first hides the second, or leaves the fingers no room there
  arm_clear: []             # the hand holds an item, or is well away from them all

skills:
  pick:
    parameters: {x: item}
    preconditions: &free
      - not holding(_)
      - located(x)
      - not on(_, x)
      - not in_the_way(_, x)
    effects:
      - holding(x)
      - arm_clear
      - not on(x, _)
      - not in(x, _)
      - not in_the_way(x, _)
    ignores: &view [holding, on, clear, in, lifted, located, suits, in_the_way, arm_clear]   # the hand hides and nudges things
    timeout: 40

  pick_for:                           # with a grasp that will fit into the place
    parameters: {x: item, p: place}
    preconditions: *free
    effects:
      - holding(x)
      - suits(x, p)
      - arm_clear
      - not on(x, _)
      - not in(x, _)
      - not in_the_way(x, _)
    ignores: *view
    timeout: 40

  lift:
    parameters: {x: item}
    preconditions:
      - holding(x)
    effects:
      - lifted(x)
    ignores: [on, clear, in, located, arm_clear]
    timeout: 20

  put:
    parameters: {x: item, p: place}
    preconditions:
      - holding(x)
      - suits(x, p)
    effects:
      - in(x, p)
      - arm_clear
      - not holding(x)
      - not lifted(x)
      - not suits(x, _)
    ignores: *view
    timeout: 40

  put_down:                           # on a free spot of the table
    parameters: {x: item}
    preconditions:
      - holding(x)
    effects:
      - arm_clear
      - not holding(x)
      - not lifted(x)
      - not suits(x, _)
    ignores: *view
    timeout: 40

  stack:
    parameters: {x: item, y: item}
    preconditions:
      - holding(x)
      - located(y)
    effects:
      - on(x, y)
      - arm_clear
      - not clear(y)
      - not holding(x)
      - not lifted(x)
      - not suits(x, _)
    ignores: *view
    timeout: 40

  inspect:                            # an item may carry several, so it is clear only once the last is off
    parameters: {x: item}
    preconditions:
      - not holding(_)
      - not on(_, x)
    effects:
      - clear(x)
      - arm_clear
    timeout: 20

  find:                               # hopes for the best: if the item turns up otherwise, the tree replans
    parameters: {x: item}
    preconditions:
      - not holding(_)
    effects:
      - located(x)
    ignores: *view
    timeout: 30

  retreat:
    preconditions:
      - not holding(_)
      - not arm_clear
    effects:
      - arm_clear
    timeout: 20

finally:
  - arm_clear
