# conda supplies Python. pip reads the dependencies from pyproject.toml, so the two cannot disagree.
name: fracture-workbench
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --editable .[test]
