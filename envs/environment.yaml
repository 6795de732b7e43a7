# conda env create -f envs/environment.yaml && conda activate agescale
name: agescale
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:  # conda runs pip in this folder
      - -r requirements.txt
      - -e ..
