description: Put the can into its bin in stock robosuite (needs the robosuite extra)
domain: tidy
simulator: robosuite
objects:
  item: [can]
  place: [can_bin]
scene:
  environment: PickPlaceCan
  camera: agentview
goal:
  - in(can, can_bin)
