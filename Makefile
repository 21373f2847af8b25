PYTHON ?= python3
# bpy 5.3 is built for this Python only.
BLENDER_PYTHON ?= python3.13
BLENDER := .venv/blender/bin/python
BIN := .venv/bin
EXAMPLE := resources/examples/watchtower.mloom
HAS_DISPLAY := $(or $(DISPLAY),$(WAYLAND_DISPLAY),$(filter Darwin,$(shell uname -s)))

.PHONY: run test lint bench scaling soak docs dev clean

run:
ifneq ($(HAS_DISPLAY),)
	@$(PYTHON) -m tools.prepare window
	@$(BIN)/meshloom
else
	@$(PYTHON) -m tools.prepare headless
	@$(BIN)/meshloom eval $(EXAMPLE) -o out/watchtower.obj
	@$(BIN)/meshloom render $(EXAMPLE) -o out/watchtower.png
	@echo "There is no display, so the example was evaluated without the window."
	@echo "  model:   $$PWD/out/watchtower.obj"
	@echo "  picture: $$PWD/out/watchtower.png"
endif

dev:
	@$(PYTHON) -m tools.prepare tests

test: dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: dev
	@$(BLENDER) -c "import bpy" 2>/dev/null || { $(BLENDER_PYTHON) -m venv .venv/blender \
		&& $(BLENDER) -m pip install -q "bpy==5.3.*"; }
	$(BIN)/python -m benchmarks.versus $(BLENDER)
	$(BIN)/python -m benchmarks.start $(BLENDER)
	$(BIN)/python -m pip install -q "meshoptimizer==0.2.30a0"
	$(BIN)/python -m benchmarks.libraries
	$(BIN)/python -m benchmarks.gallery
	$(BIN)/python -m benchmarks.core
	$(BIN)/python -m benchmarks.instances
	$(BIN)/python -m benchmarks.building
	$(BIN)/python -m benchmarks.history
	$(BIN)/python -m benchmarks.window
	$(BIN)/python -m benchmarks.modal
	$(BIN)/python -m benchmarks.picking
	$(BIN)/python -m benchmarks.canvas

scaling: dev
	$(BIN)/python -m benchmarks.scaling --large
	$(BIN)/python -m benchmarks.scaling

soak: dev
	$(BIN)/python -m tests.geomcore.editing.lockstep 1000000

docs: dev
	$(BIN)/python -m tools.write_reference
	$(BIN)/python -m tools.write_thumbnails
	$(BIN)/meshloom render docs/gallery.mloom -o docs/gallery.png --size 1760x660

clean:
	rm -rf .venv out build dist
