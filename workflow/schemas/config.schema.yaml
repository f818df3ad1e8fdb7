$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's config. Each other <key>.schema.yaml in this folder describes that key.
type: object
additionalProperties: false
required: [seed, trajectories, networks]
properties:
  seed:
    description: The whole number from which every random stream is derived.
    type: integer
    minimum: 0
  trajectories:
    description: How many SSA trajectories, and how many Brownian paths, each network gets.
    type: integer
    minimum: 30
    maximum: 100000000
  ssa:
    description: The forward simulation that makes the benchmark data.
    type: object
    default: {}
    additionalProperties: false
    properties:
      engine:
        description: gillespy2 is an independent program and needs g++; native needs no compiler.
        enum: [gillespy2, native]
        default: gillespy2
      chunk_size:
        description: The most trajectories in one job. Each chunk has a seed of its own.
        type: integer
        minimum: 1
        default: 100000
  pde:
    description: How the final value problem for θ(t, x) is solved.
    type: object
    default: {}
    additionalProperties: false
    properties:
      points:
        description: The number of grid points in x, both ends included.
        type: integer
        minimum: 17
        maximum: 65537
        default: 1025
      half_width:
        description: The grid spans this many standard deviations of W at the final time, each way.
        type: number
        minimum: 4
        maximum: 50
        default: 6
      tolerance:
        description: The error, in molecules, that the default solver's time stepping may make.
        type: number
        exclusiveMinimum: 0
        default: 0.001
      paper_step:
        description: The time step of the paper's Crank–Nicolson scheme, for `paper_scheme`.
        type: number
        exclusiveMinimum: 0
        default: 0.0001
