PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test setup

demo: $(VENV)/bin/gwpy-excesspower
	$(VENV)/bin/gwpy-excesspower demo --overwrite

test: $(VENV)/bin/tox
	$(VENV)/bin/tox $(TOXFLAGS)

# Installs all that the checks need, so that they can then run with no network.
setup: $(VENV)/bin/tox
	$(VENV)/bin/tox --notest

$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/bin/gwpy-excesspower: setup.cfg | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable .

$(VENV)/bin/tox: | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet tox
