"""What the true cells have, and the fitted model lacks.

A flaw's `size` is roughly the miss that it leaves after a fit, in sds of the cells. A fit absorbs
most of a smooth change, so each kind multiplies its size by a factor of its own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from studies.families.circuits import Circuit

CAUSES = {
    "late": "late",
    "non_responders": "silent",
    "gain": "none",
    "amount": "amount",
    "fades": "fades",
    "variation": "variation",
    "dose": "dose",
    "drift": "time",
    "offset": "none",
    "bursts": "noise",
    "wave": "time",
    "steep": "dose",
    "noise": "noise",
}
"""Each kind, and the cause of the suggestion that comes nearest to mending it."""
NEED_DOSES = ("dose", "steep")


@dataclass(frozen=True)
class Flaw:
    circuit: Circuit | None = None
    """The true reactions, if they are not the fitted ones."""
    rate: str = "k"
    factor: Callable[[float, float], float] | None = None
    """Multiplies `rate` from time 0 on, by time and dose."""
    jump: float = 0.0
    """A time at which the factor jumps."""
    silent: float = 0.0
    """The share of cells that do not respond."""
    vary: Mapping[str, float] = field(default_factory=dict)
    noise_sd: float = 0.0
    """Of each cell's measured X."""
    gain_sd: float = 0.0
    offset_sd: float = 0.0
    """These two are errors that all cells of a sample share."""


def draw_flaw(
    kind: str, size: float, circuit: Circuit, end: float, rng: np.random.Generator
) -> Flaw:
    level = circuit.levels["X"]
    shift = size * circuit.sd / level  # of the mean, as a share of it
    spread = circuit.sd * np.sqrt((1 + 1.25 * size) ** 2 - 1)  # widens the cells by `size`
    sign, rate = float(rng.choice([-1, 1])), str(rng.choice(["k", "g"]))
    match kind:
        case "none":
            return Flaw()
        case "late":
            delay = min(4 * shift, 0.3 * end)
            return Flaw(factor=lambda time, _: float(time > delay), jump=delay)
        case "fades":
            onset = end * rng.uniform(0.2, 0.6)
            speed = 8 * shift / (end - onset)
            return Flaw(factor=lambda time, _: np.exp(-speed * max(time - onset, 0)))
        case "drift":
            slope = sign * min(12 * shift, 1.2) / end
            return Flaw(rate=rate, factor=lambda time, _: np.exp(slope * (time - end / 2)))
        case "wave":
            speed, phase = 2 * np.pi / (end * rng.uniform(0.5, 1.2)), rng.uniform(0, 2 * np.pi)
            height = min(4 * shift, 0.8)
            return Flaw(rate=rate, factor=lambda time, _: 1 + height * np.sin(speed * time + phase))
        case "non_responders":
            return Flaw(silent=min(1.5 * shift, 0.5))
        case "variation":
            return Flaw(vary={rate: spread / level})
        case "dose":
            slope, half = sign * min(12 * shift, 1.5), circuit.values["K"]
            return Flaw(
                rate="g", factor=lambda _, dose: np.exp(slope * (dose / (half + dose) - 0.5))
            )
        case "steep":
            steeper = replace(circuit, response="dose^n/(K^n + dose^n)")
            return Flaw(steeper.with_values(n=1 + min(12 * shift, 3)))
        case "amount":
            bent = replace(circuit, decay="g*X*((X + 1)/usual)^bend")
            return Flaw(bent.with_values(usual=level, bend=np.clip(sign * 10 * shift, -0.5, 1.5)))
        case "bursts":
            return Flaw(_with_bursts(circuit, spread**2 / level))
        case "noise":
            return Flaw(noise_sd=spread)
        case "gain":
            return Flaw(gain_sd=shift)
        case "offset":
            return Flaw(offset_sd=size * circuit.sd)
    raise ValueError(f"No flaw is called {kind}.")


def _with_bursts(circuit: Circuit, fano: float) -> Circuit:
    """A share s of synthesis in bursts of b keeps the mean, and adds s (b - 1) / 2 to var/mean."""
    burst = int(2 * fano) + 3
    made = circuit.synthesis
    others = f"{circuit.others}\n=> {burst} X; share/burst*{made}"
    bursty = replace(circuit, synthesis=f"(1 - share)*{made}", others=others)
    return bursty.with_values(share=2 * fano / (burst - 1), burst=burst)
