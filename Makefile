PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test

demo: $(VENV)/bin/gwpy-excesspower
	$(VENV)/bin/gwpy-excesspower demo --overwrite

test: $(VENV)/bin/tox
	$(VENV)/bin/tox

$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/bin/gwpy-excesspower: setup.cfg | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --editable .

$(VENV)/bin/tox: | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet tox
