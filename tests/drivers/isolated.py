"""`python -m tests.drivers.isolated ARGUMENTS` is `python ARGUMENTS`, in a network namespace with only loopback.

franky-sim and DDS listen on every interface, and DDS announces itself on all of them. Where no namespace can be made,
the arguments run all the same, and whatever needs one finds that out from `why_not`.
"""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys

_GET_FLAGS, _SET_FLAGS, _UP = 0x8913, 0x8914, 1
_INSIDE = "--inside"
_WHY = "BT_EXEC_NO_NAMESPACE"


def why_not():
    """Why a server that listens on every interface may not be started in this process, or None if it may."""
    if sys.platform == "linux" and [name for _, name in socket.if_nameindex() if _flags(name) & _UP] == ["lo"]:
        return None
    return os.environ.get(_WHY, "this is no private network namespace: start it with python -m tests.drivers.isolated")


def _flags(name, new=None):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as any_socket:
        request = struct.pack("16sH22x", name.encode(), new or 0)
        return struct.unpack("16sH22x", fcntl.ioctl(any_socket, _GET_FLAGS if new is None else _SET_FLAGS, request))[1]


def main(arguments):
    if arguments[:1] == [_INSIDE]:
        _flags("lo", _flags("lo") | _UP)
        os.execv(sys.executable, [sys.executable, *arguments[1:]])
    refusal = "there is no unshare command"
    for unshare in (["unshare", "--net"], ["unshare", "--net", "--map-root-user"]) if shutil.which("unshare") else ():
        trial = subprocess.run([*unshare, "true"], capture_output=True, text=True)
        if trial.returncode == 0:
            os.execvp("unshare", [*unshare, sys.executable, __file__, _INSIDE, *arguments])
        refusal = trial.stderr.strip()
    os.environ[_WHY] = f"no network namespace can be made here: {refusal}"
    os.execv(sys.executable, [sys.executable, *arguments])


if __name__ == "__main__":
    main(sys.argv[1:])
