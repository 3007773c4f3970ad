description: Put a sugar box and a meat can in the drawer, which training never saw done
domain: kitchen
objects:
  item: [sugar, can]
scene:
  opening: shut
goal:
  - in_drawer(sugar)
  - in_drawer(can)
  - drawer_shut
