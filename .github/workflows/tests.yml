name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  all-checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: sudo sh scripts/system-libraries.sh
      - run: bash .ci/run

  from-wheels:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, windows-2025, macos-15]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - if: runner.os == 'Linux'
        run: sudo sh scripts/system-libraries.sh
      - name: Install with no compiler
        run: 'python -m pip install --only-binary=:all: -c requirements.txt ".[dev]"'
      - name: From a picture to a report
        run: fem-joint run cases/xray/radiograph.jpg --pitch-mm 0.8 --out out/my-part
      - name: Quick tests
        run: python -m pytest -n 2 --dist=loadfile -m "not slow"
        env:
          OMP_NUM_THREADS: "1"
