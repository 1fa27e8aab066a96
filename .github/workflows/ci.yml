name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    name: ${{ matrix.command }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        command:
          - .ci/run
          - make matrix ENVIRONMENTS=wheel
          - make matrix ENVIRONMENTS=git
          - make matrix ENVIRONMENTS=python3.13
          - make matrix ENVIRONMENTS=lowest
          - make matrix ENVIRONMENTS=clients
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # pip clones the checkout
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          # The last one becomes python3.
          python-version: |
            3.13
            3.11
      - run: ${{ matrix.command }}
        env:
          PIP_NO_CACHE_DIR: "1" # torch's default build is several gigabytes
