import os

import pytest

from okpca_ros.cli.processes import private_environment


@pytest.fixture
def dds(tmp_path):
    """A DDS domain of this test's own, on loopback, with a node of the test's in it."""
    pytest.importorskip("rclpy", reason="needs ROS 2, or the extra `ros`")
    from test.nodes.harness import Domain

    saved, private = dict(os.environ), private_environment()
    os.environ.clear()
    os.environ.update(private, ROS_LOG_DIR=str(tmp_path / "log"))
    domain = Domain(tmp_path)
    yield domain
    domain.close()
    os.environ.clear()
    os.environ.update(saved)
