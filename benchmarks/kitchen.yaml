description: Put both away, although the sugar is taken from the hand and the drawer is shut (Kase et al., Figure 6)
domain: kitchen
objects:
  item: [sugar, can]
scene:
  opening: open
goal:
  - in_drawer(sugar)
  - in_drawer(can)
  - drawer_shut
disturbances:
  - when: lifted(sugar)
    move: sugar
  - when: in_drawer(sugar)
    delay: 2
    shut: drawer
