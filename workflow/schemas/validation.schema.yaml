description: The populations on which the methods are scored. Each has `trajectories` cells.
type: object
default: {}
additionalProperties: false
properties:
  only:
    description: The cases that `validation` and `real_cells` run. An empty list means all of them.
    type: array
    default: []
    uniqueItems: true
    items: {type: string}
  cases:
    description: The cases, by name.
    type: object
    default: {}
    propertyNames:
      description: A case's name is letters, digits and _, with a letter first.
      pattern: '^[A-Za-z][A-Za-z0-9_]{0,63}\Z'
    additionalProperties:
      description: One case. Its model has no events, and no rate that depends on time.
      type: object
      additionalProperties: false
      required: [model]
      properties:
        model:
          description: The name of an entry under `networks`, or the path of a model file.
          type: string
          pattern: '^[^{}]+\Z'
        end_time:
          description: The time of the snapshot. The default is the network's.
          type: number
          exclusiveMinimum: 0
        times:
          description: The times at which answers are scored. The default is the network's.
          type: array
          minItems: 1
          maxItems: 50
          items: {type: number, minimum: 0}
        hidden:
          description: The species that the snapshot leaves out. They are scored too.
          type: array
          default: []
          items: {type: string}
        start:
          description: The groups of cells at time 0. With none, all start at the model's values.
          type: array
          default: []
          items:
            type: object
            additionalProperties: false
            required: [mean, sd]
            properties:
              share:
                description: The group's share of the cells, relative to the other groups.
                type: number
                exclusiveMinimum: 0
                default: 1
              mean:
                description: The mean count of each species.
                type: array
                items: {type: number, minimum: 0}
              sd:
                description: The standard deviation of each species.
                type: array
                items: {type: number, minimum: 0}
              correlation:
                description: The correlation of every pair of species, or of their logarithms.
                type: number
                minimum: 0
                exclusiveMaximum: 1
                default: 0
              shape:
                description: The law of the counts. With poisson, `sd` says only which species vary.
                enum: [normal, lognormal, poisson]
                default: normal
        vary:
          description: The sd/mean between cells of each parameter that differs.
          type: object
          default: {}
          additionalProperties: {type: number, minimum: 0}
        capture:
          description: The chance that a molecule is detected, by species.
          type: object
          default: {}
          additionalProperties: {type: number, exclusiveMinimum: 0, maximum: 1}
        noise_cv:
          description: The sd of the instrument's log-normal factor, by species.
          type: object
          default: {}
          additionalProperties: {type: number, minimum: 0}
        noise_sd:
          description: The sd of the instrument's normal noise, by species.
          type: object
          default: {}
          additionalProperties: {type: number, minimum: 0}
        settling:
          description: How long the cells settle before time 0. Above 0, the start is steady.
          type: number
          minimum: 0
          default: 0
        before:
          description: The parameters' values while the cells settle.
          type: object
          default: {}
          additionalProperties: {type: number}
