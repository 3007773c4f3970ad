# A drawer and some groceries, after Table I of Kase et al., "Transferable Task Execution from Pixels".
name: kitchen
simulator: kitchen
types: {item: graspable, fitting: graspable}
constants:
  fitting: [handle]

predicates:
  near: [graspable]         # learned: the hand is lined up above it, or lower
  around: [graspable]       # learned: it is between the fingers
  holding: [graspable]      # learned
  on_counter: [item]        # learned
  lifted: [item]            # learned: clear above the counter
  over_drawer: [item]       # learned: held over the open drawer, or inside it
  in_drawer: [item]         # learned
  drawer_open: []           # learned: far enough to take either item
  drawer_shut: []           # learned
  gripper_open: []
  arm_clear: []             # the fingertips are higher than the cabinet

skills:
  approach_handle:
    preconditions:
      - not holding(_)
      - not around(_)
    effects:
      - near(handle)
      - gripper_open
      - not near(_)
    hand_over: true
    timeout: 20

  approach:
    parameters: {x: item}
    preconditions:
      - on_counter(x)
      - not holding(_)
      - not around(_)
    effects:
      - near(x)
      - gripper_open
      - not near(_)
    hand_over: true
    timeout: 20

  approach_stowed:
    parameters: {x: item}
    preconditions:
      - in_drawer(x)
      - drawer_open
      - not holding(_)
      - not around(_)
    run_conditions:
      - drawer_open
    effects:
      - near(x)
      - gripper_open
      - not near(_)
    hand_over: true
    timeout: 20

  cage:
    parameters: {x: graspable}
    preconditions:
      - near(x)
      - gripper_open
    run_conditions:
      - near(x)
    effects:
      - around(x)
      - not arm_clear
    timeout: 10

  grasp:
    parameters: {x: graspable}
    preconditions:
      - around(x)
      - gripper_open
    effects:
      - holding(x)
      - not gripper_open
    timeout: 5

  pull:
    preconditions:
      - holding(handle)
    run_conditions:
      - holding(handle)
    effects:
      - drawer_open
      - not drawer_shut
    timeout: 10

  push:
    preconditions:
      - holding(handle)
    run_conditions:
      - holding(handle)
    effects:
      - drawer_shut
      - not drawer_open
    timeout: 10

  release_handle:
    preconditions:
      - holding(handle)
    effects:
      - gripper_open
      - not holding(handle)
    timeout: 5

  lift:
    parameters: {x: item}
    preconditions:
      - holding(x)
    run_conditions:
      - holding(x)
    effects:
      - lifted(x)
      - not on_counter(x)
      - not in_drawer(x)
    hand_over: true
    timeout: 10

  move_over:
    parameters: {x: item}
    preconditions:
      - holding(x)
      - lifted(x)
      - drawer_open
    run_conditions:
      - holding(x)
      - drawer_open
    effects:
      - over_drawer(x)
    hand_over: true
    timeout: 20

  lower:
    parameters: {x: item}
    preconditions:
      - holding(x)
      - over_drawer(x)
      - drawer_open
    run_conditions:
      - holding(x)
      - drawer_open
    effects:
      - in_drawer(x)
      - not lifted(x)
    timeout: 20

  release:
    parameters: {x: item}
    preconditions:
      - holding(x)
      - in_drawer(x)
    effects:
      - gripper_open
      - not holding(x)
      - not over_drawer(x)
    timeout: 5

  put_down:                 # also frees the hand when the drawer is shut before the item is in
    parameters: {x: item}
    preconditions:
      - holding(x)
    effects:
      - on_counter(x)
      - gripper_open
      - not holding(x)
      - not lifted(x)
      - not over_drawer(x)
      - not in_drawer(x)
    timeout: 20

  back_off:
    preconditions:
      - not holding(_)
    effects:
      - arm_clear
      - gripper_open
      - not near(_)
      - not around(_)
    timeout: 10

finally:
  - not holding(_)
  - arm_clear
