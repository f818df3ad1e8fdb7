# The paper at full size. A file given with --configfile replaces only the keys that it names.
# The keys are described in docs/configuration.md and workflow/schemas.

seed: 2017
trajectories: 20000

ssa:
  engine: gillespy2
  chunk_size: 100000

pde:
  points: 1025
  half_width: 6
  tolerance: 1.0e-3
  paper_step: 1.0e-4

networks:
  self_regulating:
    # These rates give the paper's Table I. Those printed in its text do not.
    model:
      synthesis: hill
      a: 1
      nu: 2
      rho: 5.0e-4
      start: 500
      time_unit: s
    end_time: 200
    times: [50, 100]

  self_regulating_printed:
    # The rates as printed, which the `errata` target runs.
    model:
      synthesis: hill
      a: 1
      nu: 1
      rho: 1.0e-3
      start: 500
      time_unit: s
    end_time: 200
    times: [50, 100]

  two_gene:
    model:
      nu: [0.5, 1]
      rho: [1.0e-3, 5.0e-4]
      A:
        - [2, -1]
        - [1, 0]
      start: [50, 25]
      time_unit: s
    end_time: 200
    times: [50, 100]

  five_gene:
    model:
      nu: [0.5, 1, 1, 1, 0.5]
      rho: [1.0e-3, 5.0e-4, 1.0e-3, 5.0e-4, 1.0e-3]
      A:
        - [2, -1, 0, 1, 0]
        - [1, 0, 0, 0, 2]
        - [1, 0, 1, 0, 0]
        - [0, 0, 1, 1, 1]
        - [0, 1, 0, 0, 1]
      start: [50, 25, 10, 5, 50]
      time_unit: s
    end_time: 200
    times: [50, 100]

  bistable:
    model:
      nu: [1, 1]
      rho: [5.0e-3, 5.0e-4]
      A:
        - [1, -2]
        - [-1, 1]
      start: [100, 50]
      time_unit: s
    end_time: 250
    times: [150, 200]
    branches:
      - name: A
        where: [{gene: 1, above: 80}]
      - name: B

validation:
  cases:
    self_regulating: {model: self_regulating}
    two_gene: {model: two_gene}
    five_gene: {model: five_gene}
    bistable: {model: bistable}
    hill_cascade: {model: data/validation/hill_cascade.xml, end_time: 120, times: [30, 60]}
    feedback: {model: data/validation/feedback.xml, end_time: 100, times: [25, 50]}
    binding: {model: data/validation/binding.xml, end_time: 80, times: [20, 40]}
    correlated_start:
      model: two_gene
      start: [{mean: [50, 25], sd: [12, 8], correlation: 0.6}]
    lognormal_start:
      model: two_gene
      start: [{mean: [50, 25], sd: [25, 12], correlation: 0.3, shape: lognormal}]
    two_subpopulations:
      model: two_gene
      start:
        - {share: 0.6, mean: [40, 20], sd: [5, 4]}
        - {share: 0.4, mean: [100, 70], sd: [8, 6]}
    hidden_mrna: {model: data/validation/bursty.xml, end_time: 100, times: [25, 50], hidden: [mRNA]}

    # Cases with effects are scored by the target `real_cells`.
    varied_rates:
      model: data/validation/one_gene.ant
      end_time: 100
      times: [20, 50]
      start: [{mean: [100], sd: [30]}]
      vary: {make: 0.25}
    captured:
      model: data/validation/one_gene.ant
      end_time: 100
      times: [20, 50]
      start: [{mean: [100], sd: [30]}]
      capture: {X: 0.3}
    relative_noise:
      model: data/validation/one_gene.ant
      end_time: 100
      times: [20, 50]
      start: [{mean: [100], sd: [30]}]
      noise_cv: {X: 0.1}
    added_noise:
      model: data/validation/one_gene.ant
      end_time: 100
      times: [20, 50]
      start: [{mean: [100], sd: [30]}]
      noise_sd: {X: 15}
    settled:
      model: data/validation/one_gene.ant
      end_time: 100
      times: [20, 50]
      settling: 3000
      before: {make: 0.3}
    all_effects:
      model: data/validation/one_gene.ant
      end_time: 100
      times: [20, 50]
      settling: 3000
      before: {make: 0.3}
      vary: {make: 0.25, decay: 0.15}
      capture: {X: 0.5}
      noise_cv: {X: 0.1}
      noise_sd: {X: 3}
    noisy_autorepressor:
      model: data/validation/autorepressor.ant
      end_time: 80
      times: [20, 40]
      hidden: [mRNA]
      start: [{mean: [3, 110], sd: [0, 35]}]
      vary: {kp: 0.2}
      capture: {protein: 0.6}
      noise_cv: {protein: 0.05}

coverage:
  repeats: 200
  cells: 500
  cases: [two_gene, correlated_start, varied_rates, all_effects, noisy_autorepressor]
  rate_repeats: 100
  rate_sd:
    two_gene: {nu_1: 0.1, nu_2: 0.1, rho_1: 0.2, rho_2: 0.2}

stress:
  # The method was developed on seeds 1 and 2017.
  seed: 2018
  networks: 120
  with_effects: 30
  further_networks: 24
  unstated: 40
  wrong_models: 100
  courses: 30
  pairs: 30
  forecasts: true
  comparisons: 40

fitting:
  repeats: {two_state: 100, unequal: 100, rate_off: 5, toggle: 1, abc: 3, arrival: 60, scarce: 60, scaling: 1}

case_studies:
  # Name a folder that holds the data sets, and nothing is downloaded.
  folder: null
  egfp:
    url: https://raw.githubusercontent.com/henhagg/semple_mem/6206749b9a4e9757fa56ecf16317f06cb6d128ce/models/mrna_data/20160427_mean_eGFP.xlsx
    sha256: bc2470a2ca6f67e9062ef6c1eaf588ae164f961a323df2b30ff731c1867b0932
  mrna_decay:
    url: https://raw.githubusercontent.com/MunskyGroup/Vo_et_al_2023_Matlab/b8dc9c5cacb7ffa02384d61c4bfefdb428d3e7b5/Huy_intensity_data_correct/NucAndSpotClassification_dTS_2.csv
    sha256: ac42f1752965c8c932b65c561fe33212096843b99bf10170f66c56ab84a6d51b
  induction:
    url: https://raw.githubusercontent.com/MunskyGroup/SSIT/3a55698d16e5460b3fee776b0045493c990b870c/ExampleData/DUSP1_Dex_100nM_Rep1_Rep2.csv
    sha256: 6f1dbbaa3155a41e488ef75ec58a2f36046af621a71e3295b32cfbb5170670e2
  block:
    url: https://raw.githubusercontent.com/MunskyGroup/SSIT/8922c2450cf70ee57dae175c764fdf53e60a7b72/WorkSpace/EricModel/DUSP1_GR_dataframes/DUSP1_100nM_Dex_5uM_TPL_R1.csv
    sha256: 329434e2a86830813ad458335edf47eea50f37a540d8ca0a79d786b91536068d
  genes:
    url: https://raw.githubusercontent.com/MunskyGroup/SSIT/3a55698d16e5460b3fee776b0045493c990b870c/Examples/data/Raw_DEX_UpRegulatedGenes_ForSSIT.csv
    sha256: 474240dcdb28f46437a073dd6b9af066c30a45d7da7e9e47e2428a28cc46cabe
  # These three are folders. The SHA-256 is that of their files, joined in the order of their names.
  yeast:
    url: https://raw.githubusercontent.com/cytoflow/cytoflow-examples/68851dd4ea1b2644d6db0ff591274e0e71f84884/yeast
    sha256: cf0007080e58b98dc32d5d44374b5dc6d34c81f10a90a3bbe755da96c914ee52
  snapmmd:
    url: https://raw.githubusercontent.com/YunyiShen/snapMMD/a1abb50460dc194c493da3468f40a8ba40bb1b8d/data
    sha256: a2d0a8b656c2a66e24d7ee931f24926c0f37c4d0c80cd39c5b83158ef64542cb
  colonies:
    url: https://raw.githubusercontent.com/Wakamoto-lab/LineageAnalysis/f64dd6be2a46d79f6bda69525cc447ec669a35ec/cumulant/rpoS/data/glu37
    sha256: bc2ad1195b5063ca6afbdaf9f5e9eb6c7c7d88dfd2d97b5b9673d1b6d55304cb
