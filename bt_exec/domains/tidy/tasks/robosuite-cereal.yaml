description: Put the cereal into its bin in stock robosuite (needs the robosuite extra)
domain: tidy
simulator: robosuite
objects:
  item: [cereal]
  place: [cereal_bin]
scene:
  environment: PickPlaceCereal
  camera: agentview
goal:
  - in(cereal, cereal_bin)
