# What the paper's rules look up in the config: each is handed only its own values.

from genebsde.model.load import is_model_text
from genebsde.steps.pipeline.config import chunk_sizes
from genebsde.steps.stages.sbml import network_model

TABLES = {"self_regulating": 1, "two_gene": 2, "five_gene": 3, "bistable": 4}
AS_PRINTED = "self_regulating_printed"
OWN_NETWORKS = [name for name in NETWORKS if name not in (*TABLES, AS_PRINTED)]
PUBLISHED = str(ROOT / "data" / "published.csv")

# The network, the gene, and whether the figure is of the final time.
HISTOGRAMS = {
    "figure2": ("self_regulating", 1, True),
    "figure3": ("self_regulating", 1, False),
    "figure5": ("two_gene", 2, False),
    "figure6": ("five_gene", 4, False),
    "figure7": ("bistable", 2, False),
}

SSA_STEP = f"stages.ssa_{config['ssa']['engine']}:simulate"
CHUNKS = chunk_sizes(config["trajectories"], config["ssa"]["chunk_size"])
EXAMPLE_PATHS = 60
FINE_INTERVALS = 256


wildcard_constraints:
    bins="paper|centred",
    chunk=r"\d+",
    network=r"\w+",


def entry(key):
    return lambda wildcards: NETWORKS[wildcards.network][key]


def model_files(wildcards):
    model = NETWORKS[wildcards.network]["model"]
    is_file = isinstance(model, str) and not is_model_text(model)
    # local() keeps a module's `prefix` off a file of the user's.
    return [local(model)] if is_file else []


def recorded_times(wildcards):
    return times_of(wildcards.network)


def times_of(name):
    network = NETWORKS[name]
    return sorted({float(time) for time in (0, *network["times"], network["end_time"])})


def fine_times(wildcards):
    end = NETWORKS[wildcards.network]["end_time"]
    return [end * i / FINE_INTERVALS for i in range(FINE_INTERVALS + 1)]


def chunk_size(wildcards):
    return CHUNKS[int(wildcards.chunk)]


def chunk_files(wildcards):
    return [f"results/ssa/{wildcards.network}/chunk{i}.npz" for i in range(len(CHUNKS))]


def variant(key):
    """A setting of the solver, in the variant that the wildcards name."""
    pde = {**config["pde"], "intervals": None}
    gaps = pde["points"] - 1
    changes = {
        "default": {},
        "dense": {"intervals": FINE_INTERVALS},
        "doubled": {"points": 2 * gaps + 1},
        "wide": {"points": 2 * gaps + 1, "half_width": 2 * pde["half_width"]},
    }
    return lambda wildcards: {**pde, **changes[wildcards.variant]}[key]


def coarser_solution(wildcards):
    if wildcards.variant != "doubled":
        return []
    return bsde_file(wildcards.network, "theta_default", wildcards.bins)


def bsde_file(network, name, bins="paper"):
    return f"results/bsde/{network}/{bins}/{name}.npz"


def comparison_labels(*variants):
    return [[network, name] for network in TABLES for name in variants]


def solutions_to_compare(*variants):
    labels = comparison_labels(*variants)
    return {
        "defaults": [bsde_file(network, "theta_default") for network, _ in labels],
        "variants": [bsde_file(network, f"theta_{name}") for network, name in labels],
    }


def figure_files(name, category="Figures", caption=None):
    shown = reported(f"results/figures/{name}.png", caption or name, category)
    return [shown, f"results/figures/{name}.pdf"]


def table_files(name, category="Tables", caption=None):
    shown = reported(f"results/tables/{name}.html", caption or name, category)
    return [shown, *(f"results/tables/{name}.{suffix}" for suffix in ("csv", "md", "tex"))]
