description: Put the milk into its bin in stock robosuite (needs the robosuite extra)
domain: tidy
simulator: robosuite
objects:
  item: [milk]
  place: [milk_bin]
scene:
  environment: PickPlaceMilk
  camera: agentview
goal:
  - in(milk, milk_bin)
