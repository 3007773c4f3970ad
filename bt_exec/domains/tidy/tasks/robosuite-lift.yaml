description: Lift a cube in stock robosuite (needs the robosuite extra)
domain: tidy
simulator: robosuite
objects:
  item: [cube]
scene:
  environment: Lift
  camera: agentview
goal:
  - lifted(cube)
