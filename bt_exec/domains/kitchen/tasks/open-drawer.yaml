description: Open a drawer far enough to take a sugar box or a meat can
domain: kitchen
objects:
  item: [sugar, can]
scene:
  opening: shut
goal:
  - drawer_open
