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
