description: The studies of rates that are learnt from time courses.
type: object
default: {}
additionalProperties: false
properties:
  repeats:
    description: How many time courses each study fits. 0 leaves a study out.
    type: object
    default: {}
    additionalProperties: false
    properties:
      two_state:
        description: The two-state gene, beside the Cramér–Rao bound.
        type: integer
        minimum: 0
        maximum: 10000
        default: 100
      unequal:
        description: One gene with a varying rate and a noisy instrument.
        type: integer
        minimum: 0
        maximum: 10000
        default: 100
      rate_off:
        description: One gene whose synthesis is first taken 15% too high.
        type: integer
        minimum: 0
        maximum: 10000
        default: 5
      toggle:
        description: A toggle switch at three doses, with eight parameters.
        type: integer
        minimum: 0
        maximum: 10000
        default: 1
      abc:
        description: The two-state gene by pyABC. Each costs ten of our fits.
        type: integer
        minimum: 0
        maximum: 10000
        default: 3
      arrival:
        description: Random oscillators, toggles and bursting genes, from guesses three times off.
        type: integer
        minimum: 0
        maximum: 10000
        default: 60
      scarce:
        description: Genes with under one molecule in a cell, from guesses a hundred times off.
        type: integer
        minimum: 0
        maximum: 10000
        default: 60
      scaling:
        description: A base, and ten times its cells, its times and its doses.
        type: integer
        minimum: 0
        maximum: 10000
        default: 1
