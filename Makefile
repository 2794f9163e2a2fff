# PyQGIS belongs to the system's Python, which need not be the first on PATH.
SYSTEM_PYTHON = /usr/bin/python3
VENV = .venv
PYTHON = $(VENV)/bin/python
PEERS = .venv-peers
TRAINER = .venv-train

export QT_QPA_PLATFORM = offscreen

.PHONY: demo test test-slow test-all lint zip docs train figures bench bench-tiles bench-heights bench-surveys bench-panel bench-scaling test-versions qgis tools peers

# make demo GRID=survey.tif INCLINATION=-53.2 DECLINATION=6.7 (or DATE=1990-07-01)
# make demo SURVEY=lines.csv, with any of DATE, BASE, VALUE_COLUMN, CRS, CELL_SIZE and the offsets
# HEIGHT is the upward continuation in metres [100] for the tilt.
demo: qgis
	$(SYSTEM_PYTHON) -m scripts.demo

# A process on each core, so BLAS needs no threads of its own.
PYTEST = OPENBLAS_NUM_THREADS=1 $(PYTHON) -m pytest --numprocesses auto --dist worksteal

test: lint
	$(PYTEST) -m "not slow"

test-slow: tools
	@sh scripts/setup.sh xvfb xauth
	$(PYTEST) -m slow

test-all: test test-slow

# mypy needs the package under its own name, whatever this folder is called.
lint: tools
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	@link=$$(mktemp -d) && ln -s "$(CURDIR)" "$$link/potential_fields" && cd "$$link" && \
	"$(CURDIR)/$(PYTHON)" -m mypy --config-file potential_fields/pyproject.toml \
		--cache-dir "$(CURDIR)/.mypy_cache" potential_fields; \
	status=$$?; rm -r "$$link"; exit $$status

zip:
	python3 -m scripts.build_zip

docs: qgis
	$(SYSTEM_PYTHON) -m scripts.reference
	$(SYSTEM_PYTHON) -m scripts.interface
	$(SYSTEM_PYTHON) -m scripts.api

# The structure map's weights. Run it again to resume; delete build/training/ to start afresh.
train:
	@sh scripts/setup.sh python3-venv
	@test -f $(TRAINER)/installed || { \
		echo "Installing with pip into $(TRAINER): torch" && \
		$(SYSTEM_PYTHON) -m venv --clear --system-site-packages $(TRAINER) && \
		$(TRAINER)/bin/pip install -q torch==2.13.0 && touch $(TRAINER)/installed; }
	OPENBLAS_NUM_THREADS=1 $(TRAINER)/bin/python -m training.train
	OPENBLAS_NUM_THREADS=1 $(TRAINER)/bin/python -m training.calibrate

figures: demo
	cp demo/demo.png help/images/demo.png
	$(SYSTEM_PYTHON) -m scripts.gallery
	$(SYSTEM_PYTHON) -m scripts.sheet_picture
	$(SYSTEM_PYTHON) -m scripts.gravity_picture
	$(SYSTEM_PYTHON) -m scripts.panel_picture
	$(SYSTEM_PYTHON) -m benchmarks.accuracy
	$(SYSTEM_PYTHON) -m benchmarks.structures
	$(SYSTEM_PYTHON) -m benchmarks.real_structures
	$(SYSTEM_PYTHON) -m benchmarks.depths
	$(SYSTEM_PYTHON) -m benchmarks.sampled_depths
	$(SYSTEM_PYTHON) -m benchmarks.basins
	$(SYSTEM_PYTHON) -m benchmarks.scoreboard
	$(SYSTEM_PYTHON) -m benchmarks.claims

bench: peers
	$(SYSTEM_PYTHON) -m benchmarks.speed
	$(SYSTEM_PYTHON) -m benchmarks.gravity speed

bench-tiles: tools
	$(PYTHON) -m benchmarks.tiles $(PARTS)

bench-heights: peers
	$(PYTHON) -m benchmarks.heights $(PARTS)

bench-surveys: qgis
	@sh scripts/setup.sh gmt
	$(SYSTEM_PYTHON) -m benchmarks.surveys
	$(SYSTEM_PYTHON) -m benchmarks.survey_speed

bench-panel: tools
	$(SYSTEM_PYTHON) -m benchmarks.panel

bench-scaling: qgis
	$(SYSTEM_PYTHON) -m benchmarks.scaling

test-versions:
	sh scripts/test_versions.sh

qgis:
	@sh scripts/setup.sh

# NumPy is held to the system's, which its SciPy and GDAL were built for.
tools:
	@sh scripts/setup.sh python3-venv
	@cmp -s requirements-dev.txt $(VENV)/installed || { \
		echo "Installing with pip into $(VENV):" $$(cat requirements-dev.txt) && \
		$(SYSTEM_PYTHON) -m venv --clear --system-site-packages $(VENV) && \
		$(PYTHON) -m pip install -q -r requirements-dev.txt \
			numpy==$$($(SYSTEM_PYTHON) -c 'import numpy; print(numpy.__version__)') && \
		cp requirements-dev.txt $(VENV)/installed; }

# Harmonica needs a newer NumPy than QGIS may have, so it lives apart.
peers:
	@sh scripts/setup.sh python3-venv gmt time
	@test -f $(PEERS)/installed || { \
		echo "Installing with pip into $(PEERS): harmonica rioxarray ppigrf" && \
		$(SYSTEM_PYTHON) -m venv --clear $(PEERS) && \
		$(PEERS)/bin/pip install -q harmonica==0.7.0 rioxarray ppigrf && touch $(PEERS)/installed; }
