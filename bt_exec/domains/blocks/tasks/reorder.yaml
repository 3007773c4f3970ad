description: Rebuild a tower of four blocks in another order
domain: blocks
objects:
  block: [red, green, blue, yellow]
scene:
  towers: [[yellow, blue, green, red]]    # bottom first
  shuffle: true                           # the seed draws an order that needs 8, 10 or 12 steps
goal:
  - on(green, red)
  - on(blue, green)
  - on(yellow, blue)
