description: Build a tower that is pushed over when it is three blocks high
domain: blocks
objects:
  block: [red, green, blue, yellow]
goal:
  - on(green, red)
  - on(blue, green)
  - on(yellow, blue)
disturbances:
  - when: on(blue, green)
    delay: 1.5
    topple: green
