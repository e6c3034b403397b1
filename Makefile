PYTHON := .venv/bin/python
PROFILE ?= $(HOME)/.local/share/QGIS/QGIS3/profiles/default
export QT_QPA_PLATFORM ?= offscreen

.PHONY: demo test lint bench zip install setup test-debian13 test-qgis344

demo: setup
	tools/qgis_process.sh run cloudsieve:sample -- OUTPUT="$(CURDIR)/build/demo"
	tools/qgis_process.sh run cloudsieve:chiwawa -- INPUT="$(CURDIR)/build/demo/chiwawa_scene.tif" \
		OUTPUT="$(CURDIR)/build/demo/mask.tif" QUICKLOOK="$(CURDIR)/build/demo/quicklook.png"
	@echo "The mask is build/demo/mask.tif; build/demo/quicklook.png shows it over the scene."

# Many tests start a Python of their own, which would compile the whole plugin again if it could keep no bytecode.
# BLAS's threads spin while they wait, and both cores are taken.
TEST_ENVIRONMENT := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1
# Each worker gets a run of whole files, so that few fixtures are built twice.
TEST_WORKERS := -n 2 --dist worksteal

test: setup
	$(TEST_ENVIRONMENT) $(PYTHON) -m pytest $(TEST_WORKERS) $(TESTS)

test-debian13:
	tools/debian13.sh test lint

test-qgis344:
	$(TEST_ENVIRONMENT) tools/conda_qgis.sh $(TEST_WORKERS) $(TESTS)

# mypy checks for Python 3.9 unless numpy is version 2, whose type stubs need a later one.
MYPY_TARGET = $$($(PYTHON) -c 'import numpy; print("" if int(numpy.__version__[0]) > 1 else "--python-version=3.9")')

# mypy takes the package's name from its folder, and the checkout's may be anything.
lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m bandit -q -r *.py algorithms manual processing_provider ui
	links=$$(mktemp -d) && ln -s "$(CURDIR)" "$$links/cloudsieve" && \
		{ $(PYTHON) -m mypy $(MYPY_TARGET) "$$links/cloudsieve"; status=$$?; rm -r "$$links"; exit $$status; }

bench: setup build/peers
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/windows.py
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/chiwawa.py $(BENCH)
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/parallax.py $(BENCH)
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/chris.py $(BENCH)
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/probav.py $(BENCH)
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/networks.py
	PYTHONPATH=tests:build/peers $(PYTHON) tests/benchmarks/combined.py $(BENCH)
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/masks.py $(BENCH)
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/sentinel2.py $(BENCH)
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/batch.py
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/series.py $(BENCH)
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/timeseries.py
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/catalogue.py
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/tuning.py
	PYTHONPATH=tests $(PYTHON) tests/benchmarks/strokes.py

build/peers: tools/requirements-peers.txt | setup
	rm -rf $@
	$(PYTHON) -m pip install --quiet --no-deps --target $@ -r $<

zip:
	python3 tools/package_plugin.py zip dist

install:
	python3 tools/package_plugin.py install "$(PROFILE)/python/plugins"

setup:
	@tools/setup.sh
