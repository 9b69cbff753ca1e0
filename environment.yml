# maintopt's dependencies from conda-forge, with the official cyipopt and its IPOPT.
# The README gives the command. tests/test_install.py keeps this list in step with pyproject.toml.
name: maintopt
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - casadi>=3.7
  - cyipopt>=1.5
  - highspy>=1.10
  - jinja2>=3.1
  - numpy>=2.0
  - orjson>=3.10.7
  - pandas>=2.2.2
  - plotly>=6.0
  - pyomo>=6.9.2
  - python-calamine>=0.5.4
  - rich>=14.3
  - scipy>=1.15
  - typer>=0.26
  - xlsxwriter>=3.2
