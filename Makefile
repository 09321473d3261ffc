PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint clean

$(VENV)/.product: pyproject.toml setup.py
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable . "setuptools>=69"
	touch $@

$(VENV)/.dev: $(VENV)/.product
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

SENSORS := --speed-noise 0.03 --odometry-error 0.003
trip_time = $$($(BIN)/python -c "import json; print(round(json.load(open('demo/timetable.json'))['legs'][$(1)]['trip_time_s']))")

demo: $(VENV)/.product
	mkdir -p demo
	@echo; echo "== The valley line, for a train that is long and slow to respond: one law a leg, for every trip time and delay"
	$(BIN)/railmpc compile examples/valley.toml --train examples/regional.toml -o demo/valley.h5
	@echo; echo "== Share 500 s of running among its legs, and drive each with noisy sensors"
	$(BIN)/railmpc timetable demo/valley.h5 --total-time 500
	@$(BIN)/railmpc timetable demo/valley.h5 --total-time 500 --json > demo/timetable.json
	@echo; $(BIN)/railmpc simulate demo/valley.h5 --leg 0 --trip-time $(call trip_time,0) $(SENSORS)
	@echo; $(BIN)/railmpc simulate demo/valley.h5 --leg 1 --trip-time $(call trip_time,1) $(SENSORS)
	@echo; $(BIN)/railmpc simulate demo/valley.h5 --leg 2 --trip-time $(call trip_time,2) $(SENSORS)
	@echo; echo "== Leave Mill 20 s late: the same law still arrives on time"
	@echo; $(BIN)/railmpc simulate demo/valley.h5 --leg 1 --trip-time $(call trip_time,1) $(SENSORS) --delay 20 --csv demo/late.csv
	@echo; $(BIN)/railmpc plot demo/valley.h5 --leg 1 --trip-time $(call trip_time,1) $(SENSORS) --delay 20 -o demo/valley
	@echo; echo "== A whole journey with a passing time, and on the way a red signal and a late restriction"
	$(BIN)/railmpc compile examples/valley.toml --train examples/regional.toml --journey examples/valley-journey.csv -o demo/journey.h5
	@echo; $(BIN)/railmpc journey demo/journey.h5 $(SENSORS) --signal 3400 255 --late-restriction 7000 7400 50 370 --plot demo/journey.png
	@echo; echo "== Novak and Vašak's hill, by method time"
	$(BIN)/railmpc compile examples/hill.toml --train examples/koncar.toml --method time --trip-time 300 -o demo/hill.h5
	$(BIN)/railmpc simulate demo/hill.h5
	$(BIN)/railmpc plot demo/hill.h5 -o demo/hill
	@echo; echo "== The valley line as one page, to explore, print and send on"
	$(BIN)/railmpc report demo/valley.h5 --total-time 500 -o demo/report.html

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf demo
