description: Stack two cubes in stock robosuite, on its table and with its Panda (needs the robosuite extra)
domain: blocks
simulator: robosuite
objects:
  block: [cubeA, cubeB]
scene:
  environment: Stack
  camera: agentview       # or frontview, sideview or birdview
goal:
  - on(cubeA, cubeB)
