# The environment of each job under `--sdm conda`. Jobs load genebsde itself from the workflow.
name: genebsde
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - cxx-compiler
  - pip
  - pip:
      - antimony>=3,<4; platform_machine == 'x86_64' or ('Darwin' in platform_version and 'Version 20.' not in platform_version and 'Version 21.' not in platform_version and 'Version 22.' not in platform_version)
      - charset-normalizer>=3.4,<4
      - cycler>=0.12,<1
      - docutils>=0.22,<1
      - gillespy2>=1.8.3,<1.9
      - jinja2>=3.1,<4
      - jsonschema>=4.20,<5
      - llvmlite>=0.44,<1
      - loky>=3.5,<4
      - matplotlib>=3.9,<4
      - numba>=0.61,<1
      - numpy>=2.0.2,<3
      - openpyxl>=3.1,<4
      - pandas>=2.2,<4
      - platformdirs>=4.2,<5
      - pooch>=1.8,<2
      - pydantic>=2.7,<3
      - python-libsbml>=5.20,<6
      - pyyaml>=6,<7
      - scipy>=1.15.3,<2
      - snakemake[reports]>=9.27,<10
      - snakemake-interface-logger-plugins>=2,<3
      - threadpoolctl>=3.5,<4
      - tqdm>=4.66,<5
      - xopen>=2.0.2,<3
      # A job cannot be given an extra later, so it has each one that reads a file.
      - anndata>=0.11,<1
      - h5py>=3.11,<4
