"""A depth camera of our own on a real node."""

import numpy as np
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, Image

MILLIMETRES = np.random.default_rng(0).integers(300, 2000, (6, 8)).astype("<u2")
RGB = np.random.default_rng(1).integers(0, 256, (6, 8, 3)).astype("u1")


def image(pixels, encoding, padding=0, frame="optical"):
    rows = np.pad(np.frombuffer(pixels.tobytes(), "u1").reshape(len(pixels), -1), ((0, 0), (0, padding)))
    message = Image(height=len(pixels), width=pixels.shape[1], encoding=encoding, step=rows.shape[1])
    message.is_bigendian, message.data = int(pixels.dtype.byteorder == ">"), rows.tobytes()
    message.header.frame_id = frame
    return message


class Source:
    """It sends `images` and `info`, stamped `behind` seconds ago, for as long as `timer` runs."""

    def __init__(self, node, space, latched=False):
        self.topics = {name: f"{space}/{name}" for name in ("depth", "colour", "info")}
        self.images = {"depth": image(MILLIMETRES, "16UC1"), "colour": image(RGB, "rgb8")}
        self.info = CameraInfo(height=6, width=8, k=[10.0, 0.0, 3.5, 0.0, 11.0, 2.5, 0.0, 0.0, 1.0])
        self.behind = {"depth": 0.0, "colour": 0.0}
        self.now = node.get_clock().now
        self._latched = latched
        self._publishers = {
            name: node.create_publisher(Image, self.topics[name], qos_profile_sensor_data) for name in self.images
        }
        once = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._info = node.create_publisher(
            CameraInfo, self.topics["info"], once if latched else qos_profile_sensor_data
        )
        if latched:
            self._info.publish(self.info)
        self.timer = node.create_timer(1 / 30, self.send_all, autostart=False)

    def send_all(self):
        now = self.now()
        if not self._latched:
            self._info.publish(self.info)
        for name, message in self.images.items():
            self.send(name, message, now - Duration(seconds=self.behind[name]))

    def send(self, name, message, time):
        message.header.stamp = time.to_msg()
        self._publishers[name].publish(message)
