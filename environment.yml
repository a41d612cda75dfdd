# For conda users. The dependencies are those of pyproject.toml, at the versions in requirements.lock.
name: awehps
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - -c requirements.lock
      - -e .[lab,studies]
