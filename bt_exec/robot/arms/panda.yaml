# The Franka Emika Panda with the Franka Hand.
version: 1
urdf: package://pybullet_data/franka_panda/panda.urdf
tool: {link: panda_hand, xyz: [0, 0, 0.1034]}   # Franka's tool centre point, in the middle of the pads
gripper:
  open: {panda_finger_joint1: 0.04}
  shut: {panda_finger_joint1: 0.0}
  width: 0.08
home: [0, -0.75, 0, -2.3, 0, 1.55, 0.785398]
limits:   # libfranka's; the URDF gives the hard stops, which lie beyond them
  lower: [-2.8973, -1.7628, -2.8973, -3.0718, -2.8973, -0.0175, -2.8973]
  upper: [2.8973, 1.7628, 2.8973, -0.0698, 2.8973, 3.7525, 2.8973]
  acceleration: [15, 7.5, 10, 12.5, 15, 20, 20]
