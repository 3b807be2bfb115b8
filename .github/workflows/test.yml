name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

# DDS stays on loopback. Each test also takes a domain of its own.
env:
  ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST

jobs:
  make:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make browser
      - run: make test

  colcon:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy]
    runs-on: ubuntu-24.04
    container: ros:${{ matrix.distro }}-ros-base
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      DEBIAN_FRONTEND: noninteractive
      OMP_NUM_THREADS: "1"
      PIP_BREAK_SYSTEM_PACKAGES: "1"
      ROS_LOCALHOST_ONLY: "1" # Humble knows only this switch.
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/okpca_ros
      - name: Install what package.xml names
        env:
          SKIP: ${{ matrix.distro == 'jazzy' && 'rviz2 python3-numba' || 'rviz2' }}
        run: |
          apt-get update -q
          apt-get install -qy python3-pip python3-venv
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install -y --from-paths src --ignore-src --skip-keys "$SKIP"
      - name: Install the rest with pip, and keep the distribution's NumPy
        run: |
          python3 -m venv --system-site-packages /opt/venv
          python3 -c 'import numpy; print(f"numpy=={numpy.__version__}")' > /opt/constraints.txt
          /opt/venv/bin/pip install -c /opt/constraints.txt './src/okpca_ros[test]'
          /opt/venv/bin/pip uninstall -y okpca_ros
      - name: Build and test
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          source /opt/venv/bin/activate
          python -m colcon build
          source install/setup.bash
          python -m colcon test --python-testing pytest --event-handlers console_direct+ \
            --return-code-on-test-failure --pytest-args -n 4
