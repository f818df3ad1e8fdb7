description: The `case_studies` target, which runs the methods on public data sets.
type: object
additionalProperties: false
required: [egfp, mrna_decay]
properties:
  folder:
    description: A folder that holds the data sets. One that is not there is downloaded.
    type: [string, "null"]
    default: null
  samples:
    description: How many paths each inference draws.
    type: integer
    minimum: 100
    maximum: 1000000
    default: 20000
  egfp:
    description: The eGFP tracks of Fröhlich et al. (2018).
    type: object
    additionalProperties: false
    required: [url, sha256]
    properties: &source
      url:
        description: The http or https address that the file is downloaded from.
        type: string
        pattern: ^https?://[!-~]+$
      sha256:
        description: The file's SHA-256. A file with any other is refused.
        type: string
        pattern: ^[0-9a-fA-F]{64}$
  mrna_decay:
    description: The mRNA counts of Vo et al. (2023).
    type: object
    additionalProperties: false
    required: [url, sha256]
    properties: *source
  induction:
    description: DUSP1 mRNA after dexamethasone, from Ron et al. (2026).
    type: object
    additionalProperties: false
    required: [url, sha256]
    properties: *source
  block:
    description: DUSP1 mRNA after a block of transcription, from Ron et al. (2026).
    type: object
    additionalProperties: false
    required: [url, sha256]
    properties: *source
  genes:
    description: The counts of 151 genes after dexamethasone, from the SSIT's examples.
    type: object
    additionalProperties: false
    required: [url, sha256]
    properties: *source
  yeast:
    description: The folder of yeast tubes from Cytoflow's examples. The SHA-256 is of its files, joined.
    type: object
    additionalProperties: false
    required: [url, sha256]
    properties: *source
  snapmmd:
    description: The folder of SnapMMD's benchmarks. The SHA-256 is of its files, joined.
    type: object
    additionalProperties: false
    required: [url, sha256]
    properties: *source
  colonies:
    description: The folder of E. coli colonies of Yamauchi et al. (2022). The SHA-256 is of its files, joined.
    type: object
    additionalProperties: false
    required: [url, sha256]
    properties: *source
