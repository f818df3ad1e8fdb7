description: The networks to simulate and then rewind. A name is letters, digits and _.
type: object
propertyNames:
  description: A network's name is letters, digits and _, with a letter first.
  pattern: '^[A-Za-z][A-Za-z0-9_]{0,63}\Z'
additionalProperties:
  description: One network, with its model, end_time and times.
  type: object
  additionalProperties: false
  required: [model, end_time, times]
  properties:
    model:
      description: A model's path, or Antimony text or the short form written in place.
      type: [object, string]
      pattern: '^[^{}]+\Z'
      additionalProperties: false
      properties:
        name:
          description: A title for the model. The default is the network's name.
          type: string
        genes:
          description: The genes' ids. The default is gene1, gene2 and so on.
          type: array
          items: {type: string}
        synthesis:
          description: The form of the synthesis rate. The default is sigmoid.
          enum: [sigmoid, hill]
        nu:
          description: The greatest synthesis rate ν, for each gene or for all.
          <<: &per_gene
            type: [number, array, "null"]
            minimum: 0
            items: {type: number, minimum: 0}
        rho:
          description: The decay rate ρ, for each gene or for all.
          <<: *per_gene
        A:
          description: For sigmoid, a square matrix whose row i holds each gene's effect on gene i.
          type: [array, number, "null"]
          items:
            type: [array, number]
            items: {type: number}
        a:
          description: For hill, the strength of self-regulation, for each gene or for all.
          <<: *per_gene
        n:
          description: For hill, the exponent, for each gene or for all. The default is 2.
          <<: *per_gene
        start:
          description: The molecules at time 0, for each gene or for all.
          type: [integer, array, object]
          minimum: 0
          items: {type: integer, minimum: 0}
          additionalProperties: {type: integer, minimum: 0}
        time_unit:
          description: The unit of time, for axis labels.
          type: string
    set:
      description: Values that replace the model's parameters or starting amounts, by id.
      type: object
      default: {}
      additionalProperties: {type: number}
    system_size:
      description: Molecules for each unit of amount, for a model written in concentrations.
      type: [number, "null"]
      exclusiveMinimum: 0
      default: null
    split_net_rates:
      description: Whether to split a difference of rates even in a reaction marked irreversible.
      type: boolean
      default: false
    end_time:
      description: The final time T, at which the snapshot is taken.
      type: number
      exclusiveMinimum: 0
    times:
      description: The times, from 0 to end_time, at which the BSDE is compared with the SSA.
      type: array
      minItems: 1
      maxItems: 50
      items: {type: number, minimum: 0}
    branches:
      description: Groups of cells that are rewound apart. A cell joins the first that it fits.
      type: array
      minItems: 1
      default: [{name: all}]
      items:
        type: object
        additionalProperties: false
        required: [name]
        properties:
          name:
            description: The branch's name, in letters, digits and _.
            type: string
            pattern: '^[A-Za-z0-9_]+\Z'
          where:
            description: Bounds on counts at end_time. A branch without any takes the rest.
            type: array
            default: []
            items:
              type: object
              additionalProperties: false
              required: [gene]
              properties:
                gene:
                  description: A species' id, or its number counted from 1.
                  type: [integer, string]
                above:
                  description: The count must be greater than this.
                  type: number
                at_most:
                  description: The count must not be greater than this.
                  type: number
