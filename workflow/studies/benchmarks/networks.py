"""The networks that only the benchmarks use."""

from pathlib import Path

from genebsde.model.load import load_model
from genebsde.model.network import Model
from genebsde.model.sbml_writer import sbml_text
from genebsde.storage import write_text

VILAR = """
DA = 1; DR = 1; DAb = 0; DRb = 0; MA = 0; MR = 0; A = 0; R = 0; C = 0
DA + A => DAb; DA * A
DAb => DA + A; 50 * DAb
DR + A => DRb; DR * A
DRb => DR + A; 100 * DRb
=> MA; 50 * DA
=> MA; 500 * DAb
=> MR; 0.01 * DR
=> MR; 50 * DRb
=> A; 50 * MA
=> R; 5 * MR
A + R => C; 2 * A * R
C => R; C
A => ; A
R => ; 0.2 * R
MA => ; 10 * MA
MR => ; 0.5 * MR
"""
"""The circadian oscillator of Vilar et al. (2002), in hours."""

TOGGLE = """
A = 5020; B = 4980
=> A; 10000 / (1 + (B / 3000)^3)
=> B; 10000 / (1 + (A / 3000)^3)
A => ; A
B => ; B
"""

REPRESSILATOR = """
A = 5000; B = 500; C = 1500
=> A; 10000 / (1 + (C / 1500)^3)
=> B; 10000 / (1 + (A / 1500)^3)
=> C; 10000 / (1 + (B / 1500)^3)
A => ; A
B => ; B
C => ; C
"""


def from_text(name: str, text: str) -> Model:
    return load_model(f"model {name}\n{text}\nend\n")


def promoter(proteins: float = 30_000) -> Model:
    """A two-state promoter with five mRNAs, and so many proteins once it has settled."""
    text = f"""
    off = 1; on = 0; M = 0; P = 0
    off => on; 0.5 * off
    on => off; 0.5 * on
    => M; 10 * on
    M => ; M
    => P; {proteins / 50} * M
    P => ; 0.1 * P
    """
    return from_text("promoter", text)


def ring(genes: int) -> Model:
    """Each gene represses the next, and activates itself and the fifth after it."""
    weights = {0: 0.01, 1: -0.02, 5: 0.01}
    return load_model(
        {
            "name": f"ring_{genes}",
            "nu": [0.5, 1] * (genes // 2),
            "rho": [1e-3, 5e-4] * (genes // 2),
            "A": [[weights.get((i - j) % genes, 0) for j in range(genes)] for i in range(genes)],
            "start": [20 + 5 * (i % 7) for i in range(genes)],
        }
    )


def write_network(sbml: Path, network: str) -> None:
    builders = {
        "twenty_gene": lambda: ring(20),
        "vilar": lambda: from_text("vilar", VILAR),
        "promoter": promoter,
    }
    write_text(sbml, sbml_text(builders[network]()))
