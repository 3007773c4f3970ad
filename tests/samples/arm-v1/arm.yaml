version: 1
urdf: arm.urdf
tool: {link: hand, xyz: [0, 0, 0.12], rpy: [0, 0, 1.5708]}
gripper:
  open: {left_finger: 0.045, right_finger: -0.045}
  shut: {left_finger: 0.0, right_finger: 0.0}
  width: 0.09
  patience: 5
home: [0, -1.6, 1.4, -1.4, -1.57, 0]
limits: {acceleration: [5, 5, 5, 8, 8, 8]}
