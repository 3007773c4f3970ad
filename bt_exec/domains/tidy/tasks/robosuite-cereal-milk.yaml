description: Put the cereal and the milk into their bins in stock robosuite (needs the robosuite extra)
domain: tidy
simulator: robosuite
objects:
  item: [cereal, milk]
  place: [cereal_bin, milk_bin]
scene:
  environment: PickPlaceCerealMilk   # PickPlace, with its other two objects taken out
  camera: agentview
goal:
  - in(cereal, cereal_bin)
  - in(milk, milk_bin)
