import time

from bt_exec.drivers import DeviceError


def until(condition, seconds=20):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def error_of(call):
    """The words of its `DeviceError`, or none."""
    try:
        call()
    except DeviceError as error:
        return str(error)
    return ""
