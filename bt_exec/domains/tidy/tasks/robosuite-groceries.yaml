description: Put four groceries into their bins in stock robosuite (needs the robosuite extra)
domain: tidy
simulator: robosuite
objects:
  item: [milk, bread, cereal, can]
  place: [milk_bin, bread_bin, cereal_bin, can_bin]
scene:
  environment: PickPlace
  camera: agentview
goal:
  - in(milk, milk_bin)
  - in(bread, bread_bin)
  - in(cereal, cereal_bin)
  - in(can, can_bin)
