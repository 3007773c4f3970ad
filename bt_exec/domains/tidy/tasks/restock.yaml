description: Put three things on a shelf that has a roof and already holds two, past two obstacles
domain: tidy
objects:
  item: [red, green, blue, yellow, purple]
  place: [upper]
scene:
  items:
    yellow: {in: upper}
    purple: {in: upper}
  places:
    upper: {shelf: {centre: [0.5, -0.42], size: [0.4, 0.22, 0.26], height: 0.15}}   # open towards y = 0
  obstacles: 2
goal:
  - in(red, upper)
  - in(green, upper)
  - in(blue, upper)
