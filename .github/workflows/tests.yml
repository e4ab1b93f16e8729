name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    name: ${{ matrix.os }}, Python ${{ matrix.python }} ${{ matrix.options }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        # Python 3.11 gets PyMC 5, and later ones PyMC 6.
        os: [ubuntu-latest, windows-latest, macos-latest, macos-15-intel]
        python: ["3.11", "3.13"]
        options: [""]
        include:
          - { os: ubuntu-latest, python: "3.11", options: --lowest }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python bootstrap.py doctor
      - run: python bootstrap.py test ${{ matrix.options }}

  lint:
    runs-on: ubuntu-latest
    env:
      BAYESRECRUIT_BROWSER: google-chrome
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python bootstrap.py site
      - run: python bootstrap.py test -m "not teaching"
      - run: python bootstrap.py test -m teaching
      - run: python bootstrap.py lint
