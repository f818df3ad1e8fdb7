include: "fitting_cases.smk"


rule simulate_study:
    """Work out what is true in a study, by the master equation or the independent simulator."""
    input:
        model_file=study_model,
    output:
        truth="results/fitting/{study}/truth.npz",
    log:
        "logs/simulate_study/{study}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=600, minutes=5),
    params:
        **step(
            "fitting.courses:simulate_truth",
            name=lambda w: w.study,
            seed=config["seed"],
        ),
    shell:
        STEP


rule draw_course:
    """Draw one time course of a study, and a first guess at its rates."""
    input:
        model_file=study_model,
    output:
        course="results/fitting/{study}/course{repeat}.npz",
    log:
        "logs/draw_course/{study}.{repeat}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=600),
    params:
        **step(
            "fitting.courses:draw_course",
            **study_repeat(),
        ),
    shell:
        STEP


rule fit_course:
    """Fit one time course by `infer`."""
    input:
        model_file=study_model,
        course="results/fitting/{study}/course{repeat}.npz",
    output:
        answer="results/fitting/{study}/fit{repeat}.npz",
    log:
        "logs/fit_course/{study}.{repeat}.log",
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        **needs(memory_mb=2500, minutes=30),
    params:
        **step(
            "fitting.fits:fit_course",
            **study_repeat(),
        ),
    shell:
        STEP


rule fit_by_abc:
    """Fit a course of the two-state gene by pyABC, in ten times the CPU time that `infer` took."""
    input:
        model_file=str(ROOT / "data" / "validation" / FITTING_STUDIES[EXACT_STUDY].model),
        course=f"results/fitting/{EXACT_STUDY}/course{{repeat}}.npz",
        ours=f"results/fitting/{EXACT_STUDY}/fit{{repeat}}.npz",
    output:
        answer="results/fitting/abc/fit{repeat}.npz",
    log:
        "logs/fit_by_abc/{repeat}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=1000, minutes=60),
    params:
        **step(
            "fitting.abc_peer:fit_by_abc",
            repeat=lambda w: int(w.repeat),
            seed=config["seed"],
        ),
    shell:
        STEP


rule try_to_arrive:
    """Fit a random network from a poor guess, and score the answer beside the true values."""
    output:
        answer="results/fitting/arrival/{repeat}.csv",
    log:
        "logs/try_to_arrive/{repeat}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(memory_mb=1500, minutes=10),
    params:
        **step(
            "fitting.arrival:write_arrival",
            repeat=lambda w: int(w.repeat),
            seed=config["seed"],
        ),
    shell:
        STEP


rule fitting:
    """How well, how honestly and how fast rates are learnt from time courses."""
    input:
        truths=expand(rules.simulate_study.output, study=[s for s in FITTED if FITTED[s]]),
        answers=[
            f"results/fitting/{name}/fit{repeat}.npz"
            for name, repeats in FITTED.items()
            for repeat in range(repeats)
        ],
        peers=expand(rules.fit_by_abc.output, repeat=range(FITTING["abc"])),
        arrivals=expand(rules.try_to_arrive.output, repeat=range(FITTING["arrival"])),
    output:
        files=table_files("fitting", "Validation"),
    log:
        "logs/fitting.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(),
    params:
        **step(
            "fitting.table:write_fitting",
        ),
    shell:
        STEP
