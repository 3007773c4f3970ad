# The UFACTORY xArm 6 with its own gripper, whose fingers swing on parallel links.
version: 1
urdf: package://pybullet_data/xarm/xarm6_with_gripper.urdf
tool: {link: xarm_gripper_base_link, xyz: [0, 0, 0.16]}
gripper:
  open: {drive_joint: 0.0}
  shut: {drive_joint: 0.85}
  width: 0.086
home: [0, -0.6, -1.2, 0, 1.8, 0]
limits: {acceleration: [19.98, 19.98, 19.98, 19.98, 19.98, 19.98]}   # UFACTORY's 1,145 degrees a second squared
