# Each target sets up its own virtual environment. PYTHON chooses the interpreter, and with it
# pyproj's PROJ.
PYTHON ?= python3
VENVS := .venvs/$(shell $(PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2])')

.PHONY: demo test lint docs bench plugin

demo: $(VENVS)/demo/ready
	$(VENVS)/demo/bin/ggxf-proj convert examples/vale-geoid.yaml -o build/demo
	echo 36.25 -39.75 100 | $(VENVS)/demo/bin/ggxf-proj transform examples/vale-geoid.yaml

# The tests start hundreds of processes and keep every core busy. Each process should find
# bytecode, and start no threads for linear algebra.
test: export PYTHONDONTWRITEBYTECODE =
test: export OPENBLAS_NUM_THREADS = 1
test: $(VENVS)/dev/ready
	$(VENVS)/dev/bin/pytest -n auto --dist worksteal $(ARGS)

lint: $(VENVS)/dev/ready
	$(VENVS)/dev/bin/ruff check .
	$(VENVS)/dev/bin/ruff format --check .
	$(VENVS)/dev/bin/mypy
	$(VENVS)/dev/bin/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(VENVS)/dev/bin/lint-imports

docs: $(VENVS)/dev/ready
	$(VENVS)/dev/bin/python docs/reference/generate.py
	$(VENVS)/dev/bin/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs

bench: $(VENVS)/dev/ready
	$(VENVS)/dev/bin/python -m benchmarks $(ARGS)

# QGIS imports a plugin by the name of the folder in its zip.
DIST ?= dist
plugin: FOLDER = $(DIST)/ggxf_proj_qgis
plugin:
	rm -rf "$(FOLDER)" && mkdir -p "$(FOLDER)"
	cp qgis_plugin/*.py qgis_plugin/metadata.txt LICENSE "$(FOLDER)"
	sed -n 's/^__version__ = "\(.*\)"/version=\1/p' ggxf_proj/version.py >> "$(FOLDER)/metadata.txt"
	$(PYTHON) -m zipfile --create "$(FOLDER).zip" "$(FOLDER)"
	rm -r "$(FOLDER)"

$(VENVS)/dev/ready: EXTRAS = [test,lint,docs,bench]
$(VENVS)/%/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --editable '.$(EXTRAS)'
	touch $@
