"""A Ray head and one worker node on loopback. It prints their address, and stops them when stdin closes."""

import sys

from ray._private.node import Node
from ray.cluster_utils import Cluster

# Even with usage reporting off, the API server asks cloud metadata addresses where it is, and says so to Ray's
# collector. Tasks do not need that server.
Node.start_api_server = lambda *args, **kwargs: None

cluster = Cluster()
try:
    common = {"node_ip_address": "127.0.0.1", "object_store_memory": 80 * 2**20, "include_log_monitor": False}
    cluster.add_node(num_cpus=0, include_dashboard=False, no_monitor=True, **common)
    cluster.add_node(num_cpus=2, **common)
    print(cluster.address, flush=True)
    sys.stdin.read()
finally:
    cluster.shutdown()
