description: Put the bread into its bin in stock robosuite (needs the robosuite extra)
domain: tidy
simulator: robosuite
objects:
  item: [bread]
  place: [bread_bin]
scene:
  environment: PickPlaceBread
  camera: agentview
goal:
  - in(bread, bread_bin)
