PYTHON ?= python3
BIN := .venv/bin
# Tests of nodes mostly wait, so two processes more than there are cores keep them busy.
JOBS ?= $(shell expr $$(env -u OMP_NUM_THREADS nproc) + 2)

# A sourced ROS is used as it is. Without one, ROS comes from wheels.
ifdef ROS_DISTRO
SOURCE := system
VENV_FLAGS := --system-site-packages
else
SOURCE := wheels
ROS_EXTRA := ros,
endif
READY := .venv/$(SOURCE)

.PHONY: demo test lint warm-up browser arm model bench

demo: $(READY)-run
	$(BIN)/okpca demo

# Tests start many processes: without bytecode, each would compile the package again.
test: export PYTHONDONTWRITEBYTECODE :=
test: export OMP_NUM_THREADS := 1
test: $(READY)-test
	$(MAKE) --no-print-directory -j2 lint warm-up
	$(BIN)/python -m pytest -n $(JOBS) --dist worksteal

lint: $(READY)-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

warm-up: $(READY)-test
	$(BIN)/python -m test.warm_up

# For the report's tests: the system's Chromium, or else Playwright's. Ubuntu's own is only a snap.
browser: SUDO := $(if $(filter 0,$(shell id -u)),,sudo -n)
browser: $(READY)-test
	command -v chromium || command -v google-chrome || \
	{ grep -qx ID=debian /etc/os-release && $(SUDO) apt-get update -q && \
		$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends \
			chromium fonts-dejavu-core; } || \
	$(BIN)/playwright install --with-deps chromium

# The numerical tests on an emulated aarch64, then models carried between it and this machine.
ARM := .venv/arm/bin/python
arm: $(READY)-test $(ARM)
	OMP_NUM_THREADS=1 OKPCA_EXAMPLES=4 $(ARM) -m pytest test/core test/workflows/test_numpy_path.py \
		test/detection/test_model_file.py test/detection/parts/test_comparisons.py \
		test/retired/test_old_models.py -k "not (test_jit or retired_loader or rehearsal)"
	OMP_NUM_THREADS=1 OKPCA_ARM_PYTHON="$(CURDIR)/$(ARM)" $(BIN)/python -m pytest test/arm/across.py

$(ARM): test/arm/install | $(READY)
	PYTHON=$(BIN)/python sh test/arm/install .venv/arm

# Short flights that differ as real ones do. Calm ones keep the fit keen, and gales set the limits.
# Arguments: the model, and its channels beside the odometry.
define SHIP
	flights=$$(mktemp -d) && trap 'rm -r "$$flights"' EXIT && cd "$$flights" && \
	for seed in $$(seq 11 34); do \
		$(OKPCA) simulate -o healthy_$$seed --seed $$seed --duration 300 --variety 0.$$((seed % 2 * 4)) \
			--wind $$([ $$((seed % 6)) = 0 ] && echo 1.0 || echo 0.3) \
			--topics odom setpoint motors || exit; \
	done && \
	$(OKPCA) train healthy_* --when always --setpoint /setpoint --channels /odom $(2) \
		-o "$(CURDIR)/models/$(1).npz"
endef

model: OKPCA := "$(CURDIR)/$(BIN)/okpca"
model: $(READY)-run
	$(call SHIP,simulator)
	$(call SHIP,simulator_motors,--channels /motors)

bench: $(READY)-bench
	for name in real.corpus real.autopilot real.steadiness real.trials sensitivity ablation simulator \
		paper kernels update offline node mcap_readers report; do \
		$(BIN)/python -m benchmarks.$$name || exit; \
	done
	for name in sources logs; do \
		$(BIN)/python -m benchmarks.$$name build/corpus/arducopter build/corpus/arducopter_telemetry || exit; \
	done

$(READY)-run: EXTRAS :=
$(READY)-test: EXTRAS := test,lint,dask
$(READY)-bench: EXTRAS := bench
$(READY)-run $(READY)-test $(READY)-bench: setup.py | $(READY)
	$(BIN)/python -m pip install --disable-pip-version-check \
		-e ".$(patsubst %[],%,$(subst $(COMMA)],],[$(ROS_EXTRA)$(EXTRAS)]))"
	touch $@

COMMA := ,

# The wheels would shadow a ROS installation, so the environment is made anew for each source.
$(READY):
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and \
	"error: this needs Python 3.10 or later: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV_FLAGS) $(if $(wildcard .venv/system .venv/wheels),--clear) .venv
	touch .venv/COLCON_IGNORE $@
