# The tests on each system that users have. Those that need the publishers' files are skipped.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.resolution }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.x", resolution: highest }
          - { os: macos-latest, python: "3.x", resolution: highest }
          - { os: windows-latest, python: "3.x", resolution: highest }
          # The oldest Python and dependencies that pyproject.toml allows.
          - { os: ubuntu-latest, python: "3.11", resolution: lowest-direct }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install Japanese fonts
        if: runner.os == 'Linux'
        run: sudo apt-get update -qq && sudo apt-get install -y -qq fonts-noto-cjk
      - name: Install sbtgeo
        run: |
          python -m pip install uv
          python -m uv pip install --system --resolution ${{ matrix.resolution }} -e ".[test]"
      - name: Test
        run: python -m pytest -n auto --dist worksteal
