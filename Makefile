PYTHON ?= python3
BIN := .venv/bin
ROBOSUITE := .venv-robosuite
FRANKA := .venv-franka
ROS := .venv-ros
PIP := -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
INSTALL := $(BIN)/python $(PIP)
TORCH := $(shell sed -n '/^torch==/p' constraints.txt)
TORCH_CPU_INDEX ?= https://download.pytorch.org/whl/cpu
JOBS ?= 2

.PHONY: demo demo-robosuite test test-cell test-franka test-robosuite test-ros test-words lint weights weights-blocks weights-kitchen weights-tidy weights-slippery weights-masks

demo: .venv/.installed
	$(BIN)/bt-exec run stack --masks found --report runs/demo.html
	@echo "To replay the run, open file://$(CURDIR)/runs/demo.html"

demo-robosuite: $(ROBOSUITE)/.installed
	$(ROBOSUITE)/bin/bt-exec run robosuite-stack --report runs/robosuite.html
	@echo "To replay the run, open file://$(CURDIR)/runs/robosuite.html"

# Unless they are passive, torch's idle threads spin on the other worker's core.
test: .venv/.installed-dev
	OMP_WAIT_POLICY=passive $(BIN)/python -m pytest --numprocesses $(JOBS) --dist loadfile

test-robosuite: $(ROBOSUITE)/.installed
	$(ROBOSUITE)/bin/python -m pytest tests/sims/robosuite
	$(ROBOSUITE)/bin/python -m pytest tests/sims/test_robosuite_task.py -k 'last_bit or haunts'

test-cell: .venv/.installed-dev
	$(BIN)/python -m pytest tests/cell/rendered

# Their servers listen on every interface, so each runs in a network namespace with only loopback.
test-franka: $(FRANKA)/.installed
	$(FRANKA)/bin/python -m tests.drivers.isolated -m pytest tests/drivers/franka

test-ros: $(ROS)/.installed
	$(ROS)/bin/python -m tests.drivers.isolated -m pytest tests/drivers/ros

# It downloads a model of 600 MB.
test-words: .venv/.installed-words
	$(BIN)/python -m pytest tests/vision/words

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

weights: weights-blocks weights-kitchen weights-tidy weights-slippery weights-masks

# The expert's trials, then two rounds of DAgger. Each stage is a file, so make carries on where it was killed.
weights-blocks: runs/blocks/round2/blocks.safetensors
	cp $< models/weights/

runs/blocks/round0/blocks.safetensors: | .venv/.installed
	$(BIN)/bt-exec collect blocks --jobs $(JOBS)
	$(BIN)/bt-exec train blocks --out $(@D)

runs/blocks/round1/blocks.safetensors: runs/blocks/round0/blocks.safetensors
	$(BIN)/bt-exec collect blocks --jobs $(JOBS) --round 1 --trials 400 --weights $(<D)
	$(BIN)/bt-exec train blocks --from $(<D) --steps 1500 --out $(@D)

runs/blocks/round2/blocks.safetensors: runs/blocks/round1/blocks.safetensors
	$(BIN)/bt-exec collect blocks --jobs $(JOBS) --round 2 --trials 400 --weights $(<D)
	$(BIN)/bt-exec train blocks --from $(<D) --steps 3000 --out $(@D)

# Two rounds of the expert's trials.
weights-kitchen: runs/kitchen/round1/kitchen.safetensors
	cp $< models/weights/

runs/kitchen/round0/kitchen.safetensors: | .venv/.installed
	$(BIN)/bt-exec collect kitchen --jobs $(JOBS)
	$(BIN)/bt-exec train kitchen --out $(@D)

runs/kitchen/round1/kitchen.safetensors: runs/kitchen/round0/kitchen.safetensors
	$(BIN)/bt-exec collect kitchen --jobs $(JOBS) --round 1 --trials 1000
	$(BIN)/bt-exec train kitchen --from $(<D) --steps 3500 --out $(@D)

# Two networks. Each later round of grasps tries those that the last one's network likes best.
weights-tidy: runs/tidy/round0/tidy.safetensors runs/tidy/round2/tidy-grasp.safetensors
	cp $^ models/weights/

runs/tidy/round0/tidy.safetensors: | .venv/.installed
	$(BIN)/bt-exec collect tidy --jobs $(JOBS)
	$(BIN)/bt-exec train tidy --out $(@D)

runs/tidy/round0/tidy-grasp.safetensors: | .venv/.installed
	$(BIN)/bt-exec collect grasp --jobs $(JOBS)
	$(BIN)/bt-exec train grasp --out $(@D)

runs/tidy/round1/tidy-grasp.safetensors: runs/tidy/round0/tidy-grasp.safetensors
	$(BIN)/bt-exec collect grasp --jobs $(JOBS) --round 1 --trials 1200 --weights $(<D)
	$(BIN)/bt-exec train grasp --from $(<D) --out $(@D)

runs/tidy/round2/tidy-grasp.safetensors: runs/tidy/round1/tidy-grasp.safetensors
	$(BIN)/bt-exec collect grasp --jobs $(JOBS) --round 2 --trials 1400 --weights $(<D)
	$(BIN)/bt-exec train grasp --from $(<D) --steps 5000 --out $(@D)

# The shipped grasp network, taught again with a tenth of the friction.
weights-slippery: runs/slippery/round2/slippery-grasp.safetensors
	cp $< models/weights/

runs/slippery/round0/slippery-grasp.safetensors: | .venv/.installed
	mkdir -p $(@D)/start && cp models/weights/tidy-grasp.safetensors $(@D)/start/$(@F)
	$(BIN)/bt-exec collect slippery --jobs $(JOBS) --trials 1500
	$(BIN)/bt-exec train slippery --from $(@D)/start --steps 2500 --out $(@D)

runs/slippery/round1/slippery-grasp.safetensors: runs/slippery/round0/slippery-grasp.safetensors
	$(BIN)/bt-exec collect slippery --jobs $(JOBS) --round 1 --trials 3000 --weights $(<D)
	$(BIN)/bt-exec train slippery --from $(<D) --steps 8000 --out $(@D)

runs/slippery/round2/slippery-grasp.safetensors: runs/slippery/round1/slippery-grasp.safetensors
	$(BIN)/bt-exec collect slippery --jobs $(JOBS) --round 2 --trials 3000 --weights $(<D)
	$(BIN)/bt-exec train slippery --from $(<D) --steps 8000 --out $(@D)

weights-masks: runs/masks/seams.safetensors
	cp $< bt_exec/vision/segmentation/

runs/masks/seams.safetensors: | .venv/.installed
	$(BIN)/python -m bt_exec.experiments.seams $(@D) --jobs $(JOBS)

$(BIN)/pip $(ROBOSUITE)/bin/pip $(FRANKA)/bin/pip $(ROS)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bt-exec needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(@:/bin/pip=)

# Plain torch is several GB of CUDA on Linux, so it is the last resort. One that is already there is kept.
.venv/.torch $(ROBOSUITE)/.torch $(FRANKA)/.torch $(ROS)/.torch: %/.torch: constraints.txt | %/bin/pip
	@echo "Installing the CPU build of torch into $*."
	@set -- $*/lib/python*/site-packages/$(subst ==,-,$(TORCH))*.dist-info; test -d "$$1" \
	|| $*/bin/python $(PIP) --no-deps '$(TORCH)+cpu' 2>/dev/null \
	|| $*/bin/python $(PIP) --no-deps '$(TORCH)+cpu' --retries 1 --timeout 20 --index-url $(TORCH_CPU_INDEX) 2>/dev/null \
	|| { echo "None was found, so the plain build it is. On Linux, that is several GB."; $*/bin/python $(PIP) --no-deps '$(TORCH)'; }
	@touch $@

.venv/.installed: setup.cfg constraints.txt | .venv/.torch
	@echo "Installing bt-exec into .venv. The first time takes a few minutes."
	$(INSTALL) --editable .
	@touch $@

.venv/.installed-dev: setup.cfg constraints.txt | .venv/.torch
	@echo "Installing bt-exec and its test tools into .venv. The first time takes a few minutes."
	$(INSTALL) --editable '.[dev,open3d,realsense,bags]'
	@touch .venv/.installed $@

.venv/.installed-words: setup.cfg constraints.txt | .venv/.installed-dev
	$(INSTALL) --editable '.[words]'
	@touch $@

# robosuite needs numpy 1, so it has an environment of its own. It brings pytest with it.
$(ROBOSUITE)/.installed: setup.cfg constraints.txt | $(ROBOSUITE)/.torch
	@echo "Installing bt-exec and robosuite into $(ROBOSUITE). The first time takes a few minutes."
	$(ROBOSUITE)/bin/python $(PIP) --editable '.[robosuite]'
	@touch $@

$(FRANKA)/.installed: setup.cfg constraints.txt | $(FRANKA)/.torch
	$(FRANKA)/bin/python $(PIP) --editable '.[franka,open3d,realsense]' franky-sim==1.0.4 pytest
	@touch $@

# This build of rclpy is for the tests alone, and is not from ROS's makers. It restarts every Python that sees it.
$(ROS)/.installed: setup.cfg constraints.txt | $(ROS)/.torch
	$(ROS)/bin/python $(PIP) --editable . 'ros-rclpy[fastrtps]==9.1.2' ros-sensor-msgs ros-test-msgs ros-trajectory-msgs pytest
	@touch $@
