# conda env create -f environment.yml, from the project's root.
# The list repeats pyproject.toml's, and a test keeps the two the same.
name: emca
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - pip
  - pip:
      - amplpy>=0.15
      - cloudpickle>=3.0
      - highspy>=1.13,!=1.14.0
      - jinja2>=3.1
      - lazy-loader>=0.4
      - matplotlib>=3.8.4
      - numpy>=2.0
      - openpyxl>=3.1
      - ortools>=9.12
      - pandas>=2.2.2
      - plotly>=6
      - psutil>=5.9.4
      - pyproj>=3.6.1
      - pyscipopt>=6.1
      - python-dateutil>=2.8.2
      - rich>=13
      - scipy>=1.13
      - shapely>=2.0.4
      - swiglpk>=5.0.12
      - --editable .
