# From the top of a clone: conda env create -f environment.yml
name: hpfem
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - numpy==2.4.6
      - scipy==1.17.1
      - matplotlib==3.11.2
      - papermill==2.7.0
      - ipykernel==7.4.0
      - jupyter-client==8.10.0
      - nbformat==5.11.1
      - pyyaml==6.0.5
      - tqdm==4.70.2
      - jupyterlab==4.7.0
      - ipywidgets==8.1.9
      - pytest==9.2.0
      - nbval==0.11.0
      - hypothesis==6.177.0
      - mpmath==1.4.1
      - cloudpickle==3.1.3
      - joblib==1.6.0
      - hatchling==1.33.0
      - ruff==0.17.7
      - mypy==2.4.1
      - --editable .
