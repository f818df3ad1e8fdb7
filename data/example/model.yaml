# The two-gene network of Shamarova et al. (2017), in the short form.
#
# cells.csv is simulated from it. In this folder, this command makes it again:
#   genebsde simulate model.yaml --at 200 --cells 2000 --seed 1 --out cells.csv
name: two genes
genes: [gene1, gene2]
time_unit: s
nu: [0.5, 1]            # greatest synthesis rates, in molecules per second
rho: [1.0e-3, 5.0e-4]   # decay rates, per second
A:                      # row i holds each gene's effect on gene i
  - [2, -1]
  - [1, 0]
start: [50, 25]         # for simulate; infer finds the start from the cells alone
