# Thirty commands for `python -m benchmarks.commands`. The commands are model-written, and the goals model-labelled.
# A command with no goal cannot be carried out as it stands, so the right reply is a question or an empty goal.

- task:
    domain: tidy
    objects: {item: [mug, banana, apple, hammer, screwdriver], place: [crate, toolbox]}
    scene:
      items: {screwdriver: {in: crate}}
      places:
        crate: {bin: {centre: [0.45, 0.35], size: [0.3, 0.24, 0.1]}}
        toolbox: {bin: {centre: [0.45, -0.35], size: [0.3, 0.24, 0.1]}}
    goal: [lifted(mug)]
  commands:
    put the apple in the crate: ["in(apple, crate)"]
    put everything but the mug in the crate:
      ["in(banana, crate)", "in(apple, crate)", "in(hammer, crate)", "in(screwdriver, crate)"]
    the tools belong in the toolbox: ["in(hammer, toolbox)", "in(screwdriver, toolbox)"]
    put the fruit in the crate: ["in(banana, crate)", "in(apple, crate)"]
    move whatever is in the crate to the toolbox: ["in(screwdriver, toolbox)"]
    lift the thing that I drink coffee from well off the table: [lifted(mug)]
    put the hammer where the screwdriver is: ["in(hammer, crate)"]
    stand the apple on top of the mug: ["on(apple, mug)"]
    pls put teh banan in the tool box: ["in(banana, toolbox)"]
    leg den Apfel in den Werkzeugkasten: ["in(apple, toolbox)"]
    put the wrench in the toolbox:
    put it over there:

- task:
    domain: blocks
    objects: {block: [red, green, blue, yellow]}
    scene: {towers: [[red, green], [blue], [yellow]]}
    goal: ["on(blue, green)"]
  commands:
    put blue on yellow: ["on(blue, yellow)"]
    put blue under yellow: ["on(yellow, blue)"]
    "build a tower: red at the bottom, then green, blue and yellow":
      ["on(green, red)", "on(blue, green)", "on(yellow, blue)"]
    from the top down, I want red, blue, yellow: ["on(red, blue)", "on(blue, yellow)"]
    turn the tower upside down: ["on(red, green)"]
    add the blue block to the tower: ["on(green, red)", "on(blue, green)"]
    move the tower's top block onto the one that is the colour of the sky: ["on(green, blue)"]
    paint the red block black:

- task:
    domain: kitchen
    objects: {item: [sugar, can]}
    scene: {opening: shut}
    goal: [drawer_open]
  commands:
    open the drawer: [drawer_open]
    put the sugar in the drawer and shut it: [in_drawer(sugar), drawer_shut]
    put both things in the drawer, and leave it open: [in_drawer(sugar), in_drawer(can), drawer_open]
    the can goes in the drawer, the sugar stays on the counter, and close up afterwards:
      [in_drawer(can), on_counter(sugar), drawer_shut]
    make me a cup of tea:

- task: examples/lab/task.yaml
  commands:
    move the blood to the rack: ["at(blood, rack)"]
    rack every vial: ["at(blood, rack)", "at(saline, rack)"]
    scan the saline and put it back: [scanned(saline), "at(saline, tray)"]
    scan both, rack the blood, and return the other to the tray:
      [scanned(blood), scanned(saline), "at(blood, rack)", "at(saline, tray)"]
    put the plasma in the freezer:
