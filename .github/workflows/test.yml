name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version-file: .python-version
          cache: pip
          cache-dependency-path: requirements.lock
      - run: make test check-notebooks check-numbers
  manual:
    # Every code block of the README and the manual. One of them is LaTeX.
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version-file: .python-version
          cache: pip
          cache-dependency-path: requirements.lock
      - run: sudo apt-get update && sudo apt-get install -y latexmk texlive-latex-extra texlive-fonts-recommended lmodern poppler-utils
      - run: make report docs check-latex
  thesis:
    # Zweers (2024) from the author's two files, which are downloaded and checked against their hashes.
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version-file: .python-version
          cache: pip
          cache-dependency-path: requirements.lock
      - run: make thesis .venv/test.done
      - name: Compare with the figures that the notebook stores
        run: .venv/bin/pytest --nbval --nbval-current-env notebooks/06_replication.ipynb
        env:
          AWEHPS_NO_SKIPS: "1"
      - run: .venv/bin/awehps verify reports/thesis
