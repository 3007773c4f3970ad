description: Put a sugar box or a meat can in the drawer, and shut it
domain: kitchen
objects:
  item: [grocery]       # the seed draws which of the two it is
scene:
  opening: shut
goal:
  - in_drawer(grocery)
  - drawer_shut
