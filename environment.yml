# For conda users. The ten packages on which the project is built come from conda-forge, within the bounds of
# pyproject.toml. pip adds the package itself, and what else it needs.
name: awehps
channels:
  - conda-forge
dependencies:
  - python>=3.13
  - jupyterlab>=4
  - papermill>=2.6
  - numpy>=2.1
  - pandas>=2.2.3
  - xarray>=2025.1
  - cdsapi>=0.7.7
  - entsoe-py>=0.8.1
  - rainflow>=3.3
  - matplotlib>=3.9.2
  - nbval>=0.11
  - pip
  - pip:
      - -e .[lab]
