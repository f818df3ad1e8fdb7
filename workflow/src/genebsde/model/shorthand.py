"""The short form of a model, in the paper's terms.

Gene i decays at ρᵢ xᵢ and is made at νᵢ / (1 + exp(−Σⱼ Aᵢⱼ xⱼ)) (`sigmoid`), or at
νᵢ aᵢ xᵢⁿ / (1 + aᵢ xᵢⁿ) (`hill`).
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from genebsde.errors import InputError
from genebsde.model.expression import ONE, Expression, Number, Symbol, apply, product, ratio, total
from genebsde.model.limits import MAX_SPECIES
from genebsde.model.network import Model, Reaction, Species, initial_count
from genebsde.model.settings import checked_settings, is_finite_number, suggestion

_COMMON_KEYS = ("name", "genes", "synthesis", "nu", "rho", "start", "time_unit")
_FORM_KEYS = {"sigmoid": ("A",), "hill": ("a", "n")}
_GREEK_KEYS = {"ν": "nu", "ρ": "rho"}
_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_OWN_NAME = re.compile(r"(nu|rho|a|n|A_\d+|synthesis|decay)_\d+")
_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def model_from_shorthand(
    spec: Mapping[str, Any], name: str, settings: Mapping[str, float] | None = None
) -> Model:
    """Build the model. `settings` replace nu_1, A_1_2, a gene's start, or nu for every gene."""
    spec = _in_latin(spec)
    form = _checked_form(spec)
    genes = _gene_ids(spec)
    values = _numbers(spec, form, genes)
    values |= _changes(settings or {}, values, genes)
    _check_ranges(values, frozenset(genes))

    reactions = []
    for i, gene in enumerate(genes, start=1):
        synthesis = _sigmoid(i, genes, values) if form == "sigmoid" else _hill(i, gene, values)
        decay = product(Symbol(f"rho_{i}"), Symbol(gene))
        reactions.append(Reaction(f"synthesis_{i}", {}, {gene: 1}, synthesis))
        reactions.append(Reaction(f"decay_{i}", {gene: 1}, {}, decay))
    return Model(
        name=_label(spec, "name") or name,
        species=tuple(
            Species(g, g, initial_count(g, values[g]) if g in values else None) for g in genes
        ),
        parameters={k: v for k, v in values.items() if _is_parameter(k, v)},
        reactions=tuple(reactions),
        time_unit=_label(spec, "time_unit"),
    )


def _in_latin(spec: Mapping[str, Any]) -> dict[str, Any]:
    for greek, latin in _GREEK_KEYS.items():
        if greek in spec and latin in spec:
            raise InputError(f"{greek} and {latin} are the same key. Keep one.")
    return {_GREEK_KEYS.get(key, key): value for key, value in spec.items()}


def _changes(
    settings: Mapping[str, float], values: Mapping[str, float], genes: list[str]
) -> dict[str, float]:
    shared = [key for key in ("nu", "rho", "a", "n") if f"{key}_1" in values and key not in genes]
    given = checked_settings(settings, dict.fromkeys([*genes, *shared, *values]))
    for_all = {key: given.pop(key) for key in shared if key in given}
    return {f"{k}_{i + 1}": v for k, v in for_all.items() for i in range(len(genes))} | given


def _is_parameter(name: str, value: float) -> bool:
    """Exponents and absent links are built into the laws, which makes them cheaper to simulate."""
    found = _OWN_NAME.fullmatch(name)
    return found is not None and found[1] != "n" and (value != 0 or not name.startswith("A_"))


def _sigmoid(i: int, genes: Sequence[str], values: Mapping[str, float]) -> Expression:
    links = {f"A_{i}_{j}": gene for j, gene in enumerate(genes, start=1)}
    drive = total(*(product(Symbol(a), Symbol(gene)) for a, gene in links.items() if values[a]))
    return ratio(Symbol(f"nu_{i}"), total(ONE, apply("exp", apply("negate", drive))))


def _hill(i: int, gene: str, values: Mapping[str, float]) -> Expression:
    bound = product(Symbol(f"a_{i}"), apply("power", Symbol(gene), Number(values[f"n_{i}"])))
    return ratio(product(Symbol(f"nu_{i}"), bound), total(ONE, bound))


def _checked_form(spec: Mapping[str, Any]) -> str:
    form = _label(spec, "synthesis").lower() or "sigmoid"
    if form not in _FORM_KEYS:
        raise InputError(f"synthesis: {form!r} is not known. Write sigmoid or hill.")
    allowed = _COMMON_KEYS + _FORM_KEYS[form]
    for key in spec:
        if key in allowed:
            continue
        for other, keys in _FORM_KEYS.items():
            if key in keys:
                raise InputError(
                    f"The key {key} belongs to `synthesis: {other}`, but synthesis is {form}. "
                    f"Set synthesis to {other}, or remove {key}."
                )
        raise InputError(f"Unknown key {key!r}. {suggestion(key, allowed)}")
    required = ("nu", "rho", _FORM_KEYS[form][0])
    for key in required:
        if spec.get(key) is None:
            raise InputError(f"The key {key} is missing: {form} needs {', '.join(required)}.")
    return form


def _label(spec: Mapping[str, Any], key: str) -> str:
    value = spec.get(key)
    if isinstance(value, Mapping) or _is_list(value):
        raise InputError(f"{key} must be one piece of text, not {_shown(value)}.")
    return "" if value is None else str(value).strip()


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _shown(value: object) -> str:
    if _is_list(value):
        return "a list"
    return "a mapping" if isinstance(value, Mapping) else repr(value)[:60]


def _gene_ids(spec: Mapping[str, Any]) -> list[str]:
    genes = spec.get("genes")
    if genes is None:
        lists = (spec.get(key) for key in ("nu", "rho", "A", "a", "n", "start"))
        count = next((len(v) for v in lists if v is not None and _is_list(v)), 1)
        genes = [f"gene{i}" for i in range(1, count + 1)]
    genes = list(genes) if _is_list(genes) else [genes]
    if not 1 <= len(genes) <= MAX_SPECIES:
        raise InputError(f"There are {len(genes)} genes; give between 1 and {MAX_SPECIES}.")
    for gene in genes:
        if not isinstance(gene, str) or not _IDENTIFIER.fullmatch(gene):
            raise InputError(
                f"genes: {_shown(gene)} is not an id. Give a list of ids such as [lacI, tetR]: "
                "letters, digits and _, with no digit first."
            )
        if genes.count(gene) > 1:
            raise InputError(f"genes: {gene} is listed twice. Give each gene its own id.")
        if _OWN_NAME.fullmatch(gene):
            raise InputError(f"genes: {gene} is kept for a parameter or reaction. Rename the gene.")
    return [str(gene) for gene in genes]


def _numbers(spec: Mapping[str, Any], form: str, genes: list[str]) -> dict[str, float]:
    """Every number of the model, by the name under which it can be set."""
    given = {"n": 2} | {key: value for key, value in spec.items() if value is not None}
    values: dict[str, float] = {}
    for key in ("nu", "rho", "a", "n") if form == "hill" else ("nu", "rho"):
        values |= {f"{key}_{i}": v for i, v in enumerate(_per_gene(given[key], key, genes), 1)}
    if form == "sigmoid":
        for i, row in enumerate(_matrix(given["A"], len(genes)), start=1):
            values |= {
                f"A_{i}_{j}": _number(entry, f"A, row {i}, column {j}")
                for j, entry in enumerate(row, start=1)
            }
    start = given.get("start")
    if isinstance(start, Mapping):
        for gene, count in start.items():
            if gene not in genes:
                raise InputError(f"start: {gene!r} is not a gene. {suggestion(gene, genes)}")
            values[gene] = _number(count, f"start of {gene}")
    elif start is not None:
        values |= dict(zip(genes, _per_gene(start, "start", genes), strict=True))
    return values


def _per_gene(value: Any, key: str, genes: list[str]) -> list[float]:
    if not _is_list(value):
        return [_number(value, key)] * len(genes)
    if len(value) != len(genes):
        raise InputError(
            f"{key} has {len(value)} values, but there are {len(genes)} genes. Give one for each "
            "gene, with a point as the decimal mark, or a single number for all."
        )
    return [_number(entry, f"{key}, entry {i}") for i, entry in enumerate(value, start=1)]


def _matrix(value: Any, size: int) -> Any:
    if size == 1:
        value = value if _is_list(value) else [value]
        value = [row if _is_list(row) else [row] for row in value]
    if not (
        _is_list(value)
        and len(value) == size
        and all(_is_list(row) and len(row) == size for row in value)
    ):
        raise InputError(
            f"A must be a {size} × {size} matrix: a list with a row for each gene, in which "
            "entry j is the effect of gene j on that gene."
        )
    return value


def _number(value: Any, place: str) -> float:
    if isinstance(value, str) and _DECIMAL.fullmatch(text := value.strip().replace("−", "-")):
        value = float(text)
    if not is_finite_number(value):
        raise InputError(
            f"{place}: {_shown(value)} is not a finite number. Write it like 0.001 or 1e-3."
        )
    return float(value)


def _check_ranges(values: Mapping[str, float], genes: frozenset[str]) -> None:
    for name, value in values.items():
        if name in genes:
            if value < 0 or not value.is_integer():
                raise InputError(
                    f"start of {name} is {value:g}. Give a whole number of molecules, 0 or more."
                )
        elif value < 0 and not name.startswith("A_"):
            key, gene = name.split("_")
            raise InputError(f"{key}, entry {gene} ({name}) is {value:g}, but cannot be negative.")
