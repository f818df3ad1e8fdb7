rule figure1:
    """SSA trajectories of the bistable network."""
    input:
        sbml="results/models/bistable.xml",
        trajectories="results/ssa/bistable/examples.npz",
    output:
        files=figure_files("figure1"),
    log:
        "logs/figure1.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "paper.path_figures:draw_branches",
            branches=NETWORKS["bistable"]["branches"],
        ),
    shell:
        STEP


for figure, (network, gene, at_end) in HISTOGRAMS.items():

    rule:
        name:
            figure
        input:
            sbml=f"results/models/{network}.xml",
            trajectories=f"results/ssa/{network}.npz",
            samples=bsde_file(network, "samples"),
        output:
            files=figure_files(figure),
        log:
            f"logs/{figure}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(**sized(bytes_per_value=32, network=network)),
        params:
            **step(
                "paper.histogram_figures:draw_histograms",
                bins="paper",
                genes=[gene],
                times=[NETWORKS[network]["end_time"]] if at_end else NETWORKS[network]["times"],
            ),
        shell:
            STEP


rule figure4:
    """BSDE trajectories of the self-regulating gene."""
    input:
        sbml="results/models/self_regulating.xml",
        samples=bsde_file("self_regulating", "examples"),
    output:
        files=figure_files("figure4"),
    log:
        "logs/figure4.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("paper.path_figures:draw_paths"),
    shell:
        STEP


rule noise:
    """z, its noise integral and the BSDE's residual, for the self-regulating gene."""
    input:
        sbml="results/models/self_regulating.xml",
        noise=bsde_file("self_regulating", "noise", "centred"),
    output:
        files=figure_files("noise", "Checks"),
    log:
        "logs/noise.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("paper.noise_figure:draw_noise"),
    shell:
        STEP


rule draw_diagram:
    """Draw a network from its SBML file."""
    input:
        sbml="results/models/{network}.xml",
    output:
        files=figure_files("diagram_{network}", "Networks", "diagram"),
    log:
        "logs/draw_diagram/{network}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step("paper.diagram:draw_diagram"),
    shell:
        STEP
