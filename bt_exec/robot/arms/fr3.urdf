<?xml version="1.0"?>
<!-- The FR3's lengths and limits, as Franka gives them. The shapes are the Panda's, whose bounds agree to 6 mm. -->
<robot name="fr3">
  <link name="fr3_link0">
    <visual><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/link0.obj"/></geometry></visual>
    <collision><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/link0.obj"/></geometry></collision>
  </link>
  <link name="fr3_link1">
    <visual><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/visual/link1.obj"/></geometry></visual>
    <collision><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/link1.obj"/></geometry></collision>
  </link>
  <link name="fr3_link2">
    <visual><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/visual/link2.obj"/></geometry></visual>
    <collision><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/link2.obj"/></geometry></collision>
  </link>
  <link name="fr3_link3">
    <visual><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/visual/link3.obj"/></geometry></visual>
    <collision><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/link3.obj"/></geometry></collision>
  </link>
  <link name="fr3_link4">
    <visual><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/visual/link4.obj"/></geometry></visual>
    <collision><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/link4.obj"/></geometry></collision>
  </link>
  <link name="fr3_link5">
    <visual><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/visual/link5.obj"/></geometry></visual>
    <collision><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/link5.obj"/></geometry></collision>
  </link>
  <link name="fr3_link6">
    <visual><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/visual/link6.obj"/></geometry></visual>
    <collision><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/link6.obj"/></geometry></collision>
  </link>
  <link name="fr3_link7">
    <visual><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/link7.obj"/></geometry></visual>
    <collision><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/link7.obj"/></geometry></collision>
  </link>
  <link name="fr3_hand">
    <visual><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/visual/hand.obj"/></geometry></visual>
    <collision><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/hand.obj"/></geometry></collision>
  </link>
  <link name="fr3_leftfinger">
    <visual><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/visual/finger.obj"/></geometry></visual>
    <collision><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/finger.obj"/></geometry></collision>
  </link>
  <link name="fr3_rightfinger">
    <visual><origin rpy="0 0 3.1415926536"/><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/visual/finger.obj"/></geometry></visual>
    <collision><origin rpy="0 0 3.1415926536"/><geometry><mesh filename="package://pybullet_data/franka_panda/meshes/collision/finger.obj"/></geometry></collision>
  </link>
  <joint name="fr3_joint1" type="revolute">
    <parent link="fr3_link0"/><child link="fr3_link1"/><origin xyz="0 0 0.333" rpy="0 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-2.9007" upper="2.9007" velocity="2.62" effort="87"/>
  </joint>
  <joint name="fr3_joint2" type="revolute">
    <parent link="fr3_link1"/><child link="fr3_link2"/><origin xyz="0 0 0" rpy="-1.5707963268 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-1.8361" upper="1.8361" velocity="2.62" effort="87"/>
  </joint>
  <joint name="fr3_joint3" type="revolute">
    <parent link="fr3_link2"/><child link="fr3_link3"/><origin xyz="0 -0.316 0" rpy="1.5707963268 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-2.9007" upper="2.9007" velocity="2.62" effort="87"/>
  </joint>
  <joint name="fr3_joint4" type="revolute">
    <parent link="fr3_link3"/><child link="fr3_link4"/><origin xyz="0.0825 0 0" rpy="1.5707963268 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-3.077" upper="-0.1169" velocity="2.62" effort="87"/>
  </joint>
  <joint name="fr3_joint5" type="revolute">
    <parent link="fr3_link4"/><child link="fr3_link5"/><origin xyz="-0.0825 0.384 0" rpy="-1.5707963268 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-2.8763" upper="2.8763" velocity="5.26" effort="12"/>
  </joint>
  <joint name="fr3_joint6" type="revolute">
    <parent link="fr3_link5"/><child link="fr3_link6"/><origin xyz="0 0 0" rpy="1.5707963268 0 0"/>
    <axis xyz="0 0 1"/><limit lower="0.4398" upper="4.6216" velocity="4.18" effort="12"/>
  </joint>
  <joint name="fr3_joint7" type="revolute">
    <parent link="fr3_link6"/><child link="fr3_link7"/><origin xyz="0.088 0 0" rpy="1.5707963268 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-3.0508" upper="3.0508" velocity="5.26" effort="12"/>
  </joint>
  <joint name="fr3_hand_joint" type="fixed">
    <parent link="fr3_link7"/><child link="fr3_hand"/><origin xyz="0 0 0.107" rpy="0 0 -0.7853981634"/>
  </joint>
  <joint name="fr3_finger_joint1" type="prismatic">
    <parent link="fr3_hand"/><child link="fr3_leftfinger"/><origin xyz="0 0 0.0584" rpy="0 0 0"/>
    <axis xyz="0 1 0"/><limit lower="0" upper="0.04" velocity="0.2" effort="100"/>
  </joint>
  <joint name="fr3_finger_joint2" type="prismatic">
    <parent link="fr3_hand"/><child link="fr3_rightfinger"/><origin xyz="0 0 0.0584" rpy="0 0 0"/>
    <axis xyz="0 -1 0"/><limit lower="0" upper="0.04" velocity="0.2" effort="100"/><mimic joint="fr3_finger_joint1"/>
  </joint>
</robot>
