# Memory and run time for each kind of job: about twice what docs/clusters.md measures.

from functools import cache

BASE_MEMORY_MB = 400


@cache
def species_count(name):
    network = NETWORKS[name]
    model = network_model(name, network)
    return len(model.species)


def values_per_cell(name):
    return len(times_of(name)) * species_count(name)


def sized(bytes_per_value, network=None):
    """The needs of a job that holds every trajectory of a network."""

    def values(wildcards):
        return config["trajectories"] * values_per_cell(network or wildcards.network)

    return {
        "memory_mb": lambda w: BASE_MEMORY_MB + values(w) * bytes_per_value / 1e6,
        "minutes": lambda w: 2 + values(w) / 2e7,
    }


def chunk_memory(wildcards):
    # Most of it is the compiler's.
    return 800 + chunk_size(wildcards) * values_per_cell(wildcards.network) * 32 / 1e6


def chunk_minutes(wildcards):
    return 5 + chunk_size(wildcards) * species_count(wildcards.network) / 1e5


def bootstrap_memory(wildcards):
    return 400 + sized(bytes_per_value=56)["memory_mb"](wildcards)


def pde_values(wildcards):
    network = NETWORKS[wildcards.network]
    times = variant("intervals")(wildcards) or len(network["times"]) + 2
    fields = species_count(wildcards.network) * len(network["branches"])
    return times * fields * variant("points")(wildcards)


def pde_memory(wildcards):
    return BASE_MEMORY_MB + pde_values(wildcards) * 64 / 1e6


def pde_minutes(wildcards):
    return 3 + pde_values(wildcards) / 1e6


def paper_scheme_minutes(wildcards):
    network, pde = NETWORKS[wildcards.network], config["pde"]
    steps = len(network["branches"]) * network["end_time"] / pde["paper_step"]
    return 5 + steps * pde["points"] * species_count(wildcards.network) / 1e9
