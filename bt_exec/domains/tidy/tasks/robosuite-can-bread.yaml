description: Put the can and the bread into their bins in stock robosuite (needs the robosuite extra)
domain: tidy
simulator: robosuite
objects:
  item: [can, bread]
  place: [can_bin, bread_bin]
scene:
  environment: PickPlaceCanBread   # PickPlace, with its other two objects taken out
  camera: agentview
goal:
  - in(can, can_bin)
  - in(bread, bread_bin)
