"""Real arms and cameras. Each driver imports its maker's library only when it is used.

A cell file's `driver: NAME` is the module of that name here. It has `arm(entry, body)`, `camera(entry)` or both, which
check the file's keys and return a function that connects. One that is for a single arm names it in `BODY`.
"""

from bt_exec.drivers.devices import DeviceError, Frame

__all__ = ["DeviceError", "Frame"]
