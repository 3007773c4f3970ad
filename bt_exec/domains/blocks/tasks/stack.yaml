description: Build one tower from four scattered blocks
domain: blocks
objects:
  block: [red, green, blue, yellow]
goal:
  - on(green, red)
  - on(blue, green)
  - on(yellow, blue)
