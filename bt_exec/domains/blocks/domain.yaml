# Stacking cubes, after Table I of Mukherjee et al., "Sim-to-Real Task Planning and Execution from Perception
# via Reactivity and Recovery".
name: blocks
simulator: blocks
types: [block]

predicates:
  on: [block, block]        # learned
  in_hand: [block]          # learned
  on_top: [block]           # learned: nothing is on it
  in_workspace: [block]     # within the arm's easy reach
  close: [block, block]     # both on the table, under 1.8 sides apart
  located: [block]          # in view, or hidden where it was last seen
  hides: [block, block]     # the first tops the tower that most likely hides the second
  arm_clear: []             # the arm neither touches a block nor hides one

skills:
  reach_on_table:
    parameters: {x: block}
    preconditions:
      - not in_hand(_)
      - located(x)
      - on_top(x)
      - not on(x, _)
      - in_workspace(x)
      - not close(x, _)
    effects:
      - in_hand(x)
      - not hides(x, _)
      - not arm_clear
    timeout: 30

  reach_on_tower:
    parameters: {x: block, y: block}
    preconditions:
      - not in_hand(_)
      - located(x)
      - on_top(x)
      - on(x, y)
      - in_workspace(x)
    effects:
      - in_hand(x)
      - on_top(y)
      - not on(x, y)
      - not hides(x, _)
      - not arm_clear
    timeout: 30

  unstack:                            # to a free spot; listed before `stack`, so that plans prefer it
    parameters: {x: block}
    preconditions:
      - in_hand(x)
    effects:
      - arm_clear
      - not in_hand(x)
    ignores: [in_workspace, close, located, hides]
    timeout: 30

  stack:
    parameters: {x: block, y: block}
    preconditions:
      - in_hand(x)
      - located(y)
      - on_top(y)
      - in_workspace(y)
    effects:
      - on(x, y)
      - arm_clear
      - not on_top(y)
      - not in_hand(x)
    ignores: [in_workspace, close]    # a carried block passes over the edge of the workspace
    timeout: 30

  pull:
    parameters: {x: block}
    preconditions:
      - not in_hand(_)
      - located(x)
      - on_top(x)
      - not on(x, _)
      - not in_workspace(x)
    effects:
      - in_workspace(x)
      - arm_clear
      - not close(x, _)
      - not close(_, x)
    ignores: [in_hand, close]         # it pinches the block on the way
    timeout: 40

  pull_down:                          # pull, for a block on a tower
    parameters: {x: block, y: block}
    preconditions:
      - not in_hand(_)
      - located(x)
      - on_top(x)
      - on(x, y)
      - not in_workspace(x)
    effects:
      - in_workspace(x)
      - on_top(y)
      - arm_clear
      - not on(x, y)
      - not hides(x, _)
    ignores: [in_hand, close]
    timeout: 40

  singulate:
    parameters: {x: block, y: block}
    preconditions:
      - not in_hand(_)
      - on_top(x)
      - in_workspace(x)
      - close(x, y)
    effects:
      - arm_clear
      - not close(x, _)
      - not close(_, x)
    ignores: [in_hand, in_workspace, close]
    timeout: 40

  find:                               # hopes for the best: if the block turns up otherwise, the tree replans
    parameters: {x: block}
    preconditions:
      - not in_hand(_)
      - not located(x)
      - not hides(_, x)
    effects:
      - located(x)
      - on_top(x)
      - in_workspace(x)
      - arm_clear
    timeout: 20

  retreat:
    preconditions:
      - not in_hand(_)
      - not arm_clear
    effects:
      - arm_clear
    timeout: 20

finally:
  - not in_hand(_)
  - arm_clear
