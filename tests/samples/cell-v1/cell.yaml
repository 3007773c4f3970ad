version: 1
arm: {driver: franka, address: franka.invalid, body: fr3, speed: 0.1, realtime: false}
camera: {driver: realsense, serial: 017322070251, pose: camera-pose.json}
objects:
  red: Red
  tin: [412, 230]
  box: [0.5, -0.1, 0.02]
regions:
  crate: [[0.3, 0.2, 0.0], [0.6, 0.4, 0.16]]
rate: 15
