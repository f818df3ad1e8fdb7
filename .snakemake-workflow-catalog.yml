usage:
  mandatory-flags:
    desc: >-
      Install genebsde, in the version that you deploy, beside Snakemake. Without conda, the
      GillesPy2 engine needs g++.
  software-stack-deployment:
    conda: true
  report: true
