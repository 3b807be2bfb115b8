"""Start a node by name, wherever the executables were installed: python -m okpca_ros.nodes NAME."""

import sys

from okpca_ros.nodes.main import NODES, run

if len(sys.argv) < 2 or sys.argv[1] not in NODES:
    sys.exit(f"error: name a node first: {', '.join(NODES)}")
sys.exit(run(sys.argv.pop(1)))
