# The Franka Research 3 with the Franka Hand.
version: 1
urdf: fr3.urdf
tool: {link: fr3_hand, xyz: [0, 0, 0.1034]}
gripper:
  open: {fr3_finger_joint1: 0.04}
  shut: {fr3_finger_joint1: 0.0}
  width: 0.08
home: [0, -0.75, 0, -2.3, 0, 1.55, 0.785398]
limits: {acceleration: [10, 10, 10, 10, 10, 10, 10]}   # libfranka's
