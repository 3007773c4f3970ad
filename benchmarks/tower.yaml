description: Build one tower from three scattered blocks
domain: blocks
objects:
  block: [red, green, blue]
goal:
  - on(green, red)
  - on(blue, green)
