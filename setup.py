import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

NAME = "okpca_ros"
SHARE = f"share/{NAME}"
VERSION = re.findall(r'__version__ = "(.+)"', Path(NAME, "__init__.py").read_text("utf-8"))[0]

setup(
    name=NAME,
    version=VERSION,
    description="Fault detection for ROS 2 vehicles by Occupation Kernel PCA",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"], f"{NAME}.report": ["*.html", "*.css", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (SHARE, ["package.xml"]),
        (f"{SHARE}/launch", glob("launch/*.launch.py")),
        (f"{SHARE}/config", glob("config/*.yaml") + glob("config/*.rviz")),
        (f"{SHARE}/models", glob("models/*.npz")),
    ],
    # The tests have passed on Ubuntu 22.04's NumPy, SciPy and numba, and up to NumPy 2.4.
    install_requires=[
        # Python 3.10 is Humble's, whose packages are built for NumPy 1.
        'numpy>=1.21.5,<2; python_version < "3.11"',
        'numpy>=1.21.5; python_version >= "3.11"',
        "scipy>=1.8.0",
        "numba>=0.55.1",
        "rosbags>=0.11.9",
        "lz4",
        'backports.zstd; python_version < "3.14"',
        # Later ones ask for NumPy 1.25, and pip would replace Humble's.
        'pyulog==1.0.1; python_version < "3.11"',
        'pyulog>=1.0.2; python_version >= "3.11"',
        "pymavlink>=2.4.41",
        "pyserial",
        "PyYAML>=5.4",
        "Jinja2>=3.0.3",
        "plotly>=5.4",
        "tqdm>=4.57",
        "threadpoolctl>=3.1",
    ],
    extras_require={
        # These wheels would shadow a ROS installation, so they are never a plain dependency.
        "ros": [
            "ros-rclpy[fastrtps]",
            "ros-nav-msgs",
            "ros-sensor-msgs",
            "ros-diagnostic-msgs",
            "ros-visualization-msgs",
            "ros-std-srvs",
            "ros-rosgraph-msgs",
        ],
        "dask": ["dask[distributed]"],
        "parquet": ["pyarrow"],
        "test": [
            "pytest",
            "pytest-xdist",
            "pandas",
            "playwright",
            "hypothesis",
            "mcap",
            "scikit-learn",
            "psutil",
            "packaging",
            "pyarrow",
        ],
        "lint": ["ruff", "mypy", "types-PyYAML", "types-tqdm"],
        "bench": ["matplotlib", "scikit-learn", "psutil", "pykeops", "mcap", "playwright"],
    },
    entry_points={
        "console_scripts": [
            "okpca = okpca_ros.cli.main:main",
            "okpca_simulator = okpca_ros.nodes.main:simulator",
            "okpca_recorder = okpca_ros.nodes.main:recorder",
            "okpca_detector = okpca_ros.nodes.main:detector",
            "okpca_learner = okpca_ros.nodes.main:learner",
        ]
    },
)
