rule solve_pde:
    """Solve for θ backward from h, with the error-controlled solver."""
    input:
        sbml="results/models/{network}.xml",
        h="results/bsde/{network}/{bins}/h.npz",
        coarser=coarser_solution,
    output:
        theta="results/bsde/{network}/{bins}/theta_{variant,default|dense|doubled|wide}.npz",
    log:
        "logs/solve_pde/{network}.{bins}.{variant}.log",
    priority: 1
    group:
        "rewind"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=pde_memory, minutes=pde_minutes),
        group_slots=1,
    params:
        **step(
            "stages.pde:solve_pde",
            points=variant("points"),
            half_width=variant("half_width"),
            tolerance=variant("tolerance"),
            intervals=variant("intervals"),
        ),
    shell:
        STEP


rule solve_pde_as_published:
    """Solve for θ with the paper's Crank–Nicolson scheme."""
    input:
        sbml="results/models/{network}.xml",
        h="results/bsde/{network}/{bins}/h.npz",
    output:
        theta="results/bsde/{network}/{bins}/theta_paper_scheme.npz",
    log:
        "logs/solve_pde_as_published/{network}.{bins}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=600, minutes=paper_scheme_minutes),
    params:
        **step(
            "stages.pde:solve_pde",
            scheme="paper",
            points=config["pde"]["points"],
            half_width=config["pde"]["half_width"],
            step=config["pde"]["paper_step"],
        ),
    shell:
        STEP
