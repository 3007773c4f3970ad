description: Build a tower with one block out of the workspace and two too close to grasp
domain: blocks
objects:
  block: [red, green, blue, yellow]
scene:
  outside: [green]            # 0.72 to 0.78 m from the base's axis
  close: [[blue, yellow]]     # under 1.5 sides apart
goal:
  - on(green, red)
  - on(blue, green)
  - on(yellow, blue)
