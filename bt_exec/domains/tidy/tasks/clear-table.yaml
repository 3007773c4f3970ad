description: Put a pile of five things into a bin
domain: tidy
objects:
  item: [red, green, blue, yellow, purple]
  place: [crate]
scene:
  pile: true              # they touch, lean and lie on each other
  places:
    crate: {bin: {centre: [0.45, 0.35], size: [0.3, 0.24, 0.1]}}
goal:
  - in(red, crate)
  - in(green, crate)
  - in(blue, crate)
  - in(yellow, crate)
  - in(purple, crate)
