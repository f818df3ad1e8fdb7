"""Whether the FCS files of one sample sheet were recorded alike."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from genebsde.errors import InputError, Notice
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.detect import FCS
from genebsde.snapshot.formats.fcs.channels import Setup
from genebsde.snapshot.formats.fcs.read import read_setups
from genebsde.snapshot.formats.files import read_content
from genebsde.snapshot.formats.names import plain
from genebsde.snapshot.formats.table import excerpt, listing

Setups = Mapping[str, Mapping[str, Setup]]
"""By file, then by channel."""


def survey(files: Iterable[Path], sheet: str | None) -> Setups:
    """A file that cannot be opened is left to the reading of its cells, which says why."""
    found = {}
    for path in files:
        content, _ = read_content(path)
        for part in dict.fromkeys((None, sheet)) if content and content.startswith(FCS) else ():
            with suppress(InputError):
                found[str(path)] = read_setups(content or b"", str(path), part)
    return found


def ruled_out(setups: Setups) -> dict[str, frozenset[str]]:
    """What one file shows that a channel's values cannot be, they are in no file."""
    meanings: dict[str, frozenset[str]] = {}
    for channels in setups.values():
        for name, setup in channels.items():
            meanings[name] = meanings.get(name, frozenset()) | setup.ruled_out
    return meanings


def differences(setups: Setups, parts: Sequence[Snapshot], gated: Iterable[str]) -> list[Notice]:
    """In the channels that measure a species, or that a gate tests."""
    keys = {plain(str(name)): name for name in gated}
    seen: dict[tuple[str, str], dict[str, list[str]]] = {}
    for part in parts:
        channels = setups.get(part.source, {})
        used = dict(zip(part.species, part.columns, strict=True))
        for name, setup in channels.items():
            for key in keys.keys() & {plain(name), plain(setup.settings.get("marker", name))}:
                used[f"the gate on {keys[key]}"] = name
        for use, name in used.items():
            settings = {"channel": name, **channels[name].settings} if name in channels else {}
            for setting, value in settings.items():
                files = seen.setdefault((use, setting), {}).setdefault(value, [])
                files.append(Path(part.source).name)
    clauses: dict[str, list[str]] = {}
    for (use, setting), values in seen.items():
        if len({*map(plain, values)}) > 1:
            each = [f"{excerpt(v)} in {listing(files, most=2)}" for v, files in values.items()]
            clauses.setdefault(use, []).append(f"{setting} ({'; '.join(each[:4])})")
    return [
        Notice(
            "snapshot_notice",
            f"For {use}, the files differ in {' and in '.join(found)}. They are joined as if on "
            "one scale, so a change of the instrument can pass for a change of the cells. Choose "
            "files that were recorded alike with --where, or export values calibrated with beads.",
        )
        for use, found in clauses.items()
    ]
