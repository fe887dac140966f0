name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

permissions:
  contents: read

jobs:
  nox:
    name: ${{ matrix.session }} (${{ matrix.os }}, Python ${{ matrix.python }})
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        session: [tests]
        os: [ubuntu-latest]
        python: ["3.11", "3.12", "3.13"]
        include:
          - { session: tests, os: macos-latest, python: "3.13" }
          - { session: lowest, os: ubuntu-latest, python: "3.11" }
          - { session: newest, os: ubuntu-latest, python: "3.14" }
          - { session: lint, os: ubuntu-latest, python: "3.11" }
          - { session: types, os: ubuntu-latest, python: "3.11" }
          - { session: docs, os: ubuntu-latest, python: "3.11" }
          - { session: package, os: ubuntu-latest, python: "3.11" }
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install "nox[uv]"
      - run: nox -s ${{ matrix.session }}
