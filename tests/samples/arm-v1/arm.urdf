<?xml version="1.0"?>
<robot name="arm">
  <link name="world">
  </link>
  <link name="base">
    <collision><origin xyz="0 0 0.025" rpy="0 0 0"/><geometry><cylinder radius="0.075" length="0.05"/></geometry></collision>
  </link>
  <link name="shoulder">
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><cylinder radius="0.06" length="0.14"/></geometry></collision>
  </link>
  <link name="upper">
    <collision><origin xyz="0 0 0.21" rpy="0 0 0"/><geometry><cylinder radius="0.055" length="0.5"/></geometry></collision>
  </link>
  <link name="fore">
    <collision><origin xyz="0 0 0.2" rpy="0 0 0"/><geometry><cylinder radius="0.04" length="0.44"/></geometry></collision>
  </link>
  <link name="wrist1">
    <collision><origin xyz="0 0.093 0" rpy="0 0 0"/><geometry><cylinder radius="0.04" length="0.1"/></geometry></collision>
  </link>
  <link name="wrist2">
    <collision><origin xyz="0 0 0.095" rpy="1.570796327 0 0"/><geometry><cylinder radius="0.04" length="0.1"/></geometry></collision>
  </link>
  <link name="wrist3">
    <collision><origin xyz="0 0.06 0" rpy="0 0 0"/><geometry><sphere radius="0.035"/></geometry></collision>
  </link>
  <link name="hand">
    <collision><origin xyz="0 0 0.035" rpy="0 0 0"/><geometry><box size="0.12 0.05 0.07"/></geometry></collision>
  </link>
  <link name="left">
    <collision><origin xyz="0.005 0 0.03" rpy="0 0 0"/><geometry><box size="0.01 0.02 0.06"/></geometry></collision>
  </link>
  <link name="right">
    <collision><origin xyz="-0.005 0 0.03" rpy="0 0 0"/><geometry><box size="0.01 0.02 0.06"/></geometry></collision>
  </link>
  <joint name="mount" type="fixed"><parent link="world"/><child link="base"/>
    <origin xyz="0 0 0" rpy="0 0 0"/><axis xyz="0 0 1"/>
  </joint>
  <joint name="pan" type="revolute"><parent link="base"/><child link="shoulder"/>
    <origin xyz="0 0 0.089" rpy="0 0 0"/><axis xyz="0 0 1"/><limit lower="-6.283185307179586" upper="6.283185307179586" velocity="2.5" effort="120"/>
  </joint>
  <joint name="lift" type="revolute"><parent link="shoulder"/><child link="upper"/>
    <origin xyz="0 0.136 0" rpy="0 1.570796327 0"/><axis xyz="0 1 0"/><limit lower="-6.283185307179586" upper="6.283185307179586" velocity="2.5" effort="120"/>
  </joint>
  <joint name="elbow" type="revolute"><parent link="upper"/><child link="fore"/>
    <origin xyz="0 -0.12 0.425" rpy="0 0 0"/><axis xyz="0 1 0"/><limit lower="-3.14" upper="3.14" velocity="2.5" effort="120"/>
  </joint>
  <joint name="pitch" type="revolute"><parent link="fore"/><child link="wrist1"/>
    <origin xyz="0 0 0.392" rpy="0 1.570796327 0"/><axis xyz="0 1 0"/><limit lower="-6.283185307179586" upper="6.283185307179586" velocity="2.5" effort="120"/>
  </joint>
  <joint name="roll" type="revolute"><parent link="wrist1"/><child link="wrist2"/>
    <origin xyz="0 0.093 0" rpy="0 0 0"/><axis xyz="0 0 1"/><limit lower="-6.283185307179586" upper="6.283185307179586" velocity="2.5" effort="120"/>
  </joint>
  <joint name="spin" type="continuous"><parent link="wrist2"/><child link="wrist3"/>
    <origin xyz="0 0 0.095" rpy="0 0 0"/><axis xyz="0 1 0"/>
  </joint>
  <joint name="flange" type="fixed"><parent link="wrist3"/><child link="hand"/>
    <origin xyz="0 0.082 0" rpy="-1.570796327 0 0"/><axis xyz="0 0 1"/>
  </joint>
  <joint name="left_finger" type="prismatic"><parent link="hand"/><child link="left"/>
    <origin xyz="0 0 0.07" rpy="0 0 0"/><axis xyz="1 0 0"/><limit lower="0" upper="0.045" velocity="2.5" effort="120"/>
  </joint>
  <joint name="right_finger" type="prismatic"><parent link="hand"/><child link="right"/>
    <origin xyz="0 0 0.07" rpy="0 0 0"/><axis xyz="1 0 0"/><limit lower="-0.045" upper="0" velocity="2.5" effort="120"/>
  </joint>
</robot>
