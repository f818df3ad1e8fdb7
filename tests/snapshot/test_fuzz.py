"""Damaged files give a snapshot or one clear error. For more: python FILE COUNT [FIRST SEED]."""

import gzip
import io
import random
import re
import resource
import signal
import subprocess
import sys
import tempfile
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

MOST_BYTES, MOST_SECONDS = 2 * 10**9, 10
WORDS = [
    *b"0 -1 1e999 1e308 -1e308 1e-320 99999999999999999999 4294967296 nan inf 1,5 1.234".split(),
    *b"GFP gene1 time left right count species Mean # sep=; $PAR $P1E $P2G $TOT D F I".split(),
    *b"\" ' , ; | / // \\ - ( [ = .. FCS3.1 \x00 \xff\xfe \xef\xbb\xbf \xc2\xb2 \xd9\xa3".split(),
    *(b"", b" ", b"\t", b"\n", b"\r", b"\n\n", b"9" * 5000),
]
COURSE = {"time_column": "time", "set_from": {"k": "dose"}, "replicate": "rep"}


def originals():
    """Each is a file's content, and the options that it is read with."""
    from fcs_cases import fcs

    rng = np.random.default_rng(0)
    cells = pd.DataFrame({"gene1": rng.poisson(1000, 24), "GFP": rng.normal(50, 9, 24).round(2)})
    course = cells.assign(time=np.arange(24) // 12, dose=[0, 1.5] * 12, rep=list("aab") * 8)
    book = io.BytesIO()
    course.to_excel(book)
    bins = "".join(f"{10 * i},{10 * i + 10},{36 - 3 * i}\n" for i in range(12))
    gates = {"where": {"dose": {">": 1}, "rep": ["a", "b"], "time": 1}}
    texts = [
        (cells.to_csv(), {}),
        ("Plate 1\n\n" + pd.concat([cells, cells.describe()]).to_csv(sep=";", decimal=","), {}),
        (cells.to_string(), {}),
        (cells.to_csv(header=False, index=False), {"columns": {"GFP": "#2"}}),
        (course.to_csv(sep="\t"), COURSE),
        (course.to_csv(), gates),
        ("left,right,GFP\n" + bins, {}),
        ("species,left,right,count\n" + re.sub(r"(?m)^(?=.)", "GFP,", bins), {}),
        ("range,GFP\n" + re.sub(r"(?m)^(\d+),", r"\1-", bins), {}),
        ("centre,GFP\n" + re.sub(r"(?m)^\d+,", "", bins), {}),
        ("file,time,dose,rep\n0.csv,0,0,a\n1.csv,1,2,b\n", {**COURSE, "file_column": "file"}),
    ]
    events = rng.integers(1000, size=(12, 2))
    names = {"$P1N": "gene1", "$P2S": "GFP", "$P2G": 2, "$SPILLOVER": "2,1,2,1,0.3,0,1"}
    logged = names | {"$P1E": "4,1", "$COMP": "2,1,0,0,1", "$DFC1TO2": 5}
    return [
        *((text.encode(), options) for text, options in texts),
        (cells.to_csv().encode("utf-16"), {}),
        (gzip.compress(cells.to_csv().encode(), mtime=0), {}),
        (book.getvalue(), COURSE),
        (fcs(events, (16, 24), keywords=logged), {}),
        (fcs(events, (32, 32), kind="F", keywords=logged), {"where": {"FL2": {">": 9}}}),
        (fcs(events, (64, 32), kind="DI", keywords=names, version="3.2"), {}),
        (
            fcs(events, (16, 16), keywords={"$NEXTDATA": 1072})
            + fcs(events, (16, 16), keywords=names),
            {"sheet": "2"},
        ),
    ]


def mutated(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.8:
        packed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
            victim = rng.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
            for name in old.namelist():
                part = old.read(name)
                new.writestr(name, mutated(part, rng) if name == victim else part)
        return packed.getvalue()
    changed = content
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        start = rng.randrange(len(changed) + 1)
        stop = start + rng.choice([0, 1, 1, 4, 40, len(changed)])
        words = [*re.finditer(rb"[\w.$-]+", changed)]
        if words and rng.random() < 0.6:
            start, stop = rng.choice(words[: rng.choice([8, len(words)])]).span()
        piece = rng.choice([*rng.sample(WORDS, 4), rng.randbytes(2), changed[start:stop] * 3])
        changed = changed[:start] + piece + changed[stop:]
    if content.startswith(b"FCS") and rng.random() < 0.7:
        # With the data back in place, the damage reaches further than the check of the offsets.
        text = changed[58:].split(b" " * 40)[0][:966].ljust(966)
        data = content[1024:] if rng.random() < 0.7 else rng.randbytes(len(content) - 1024)
        return content[:18] + b"    1023" + content[26:58] + text + data
    return changed


def fuzz(seeds):
    """Raises at the first input that ends in anything else, or goes over a cap."""
    from genebsde import load_model, read_snapshot
    from genebsde.errors import InputError

    model = load_model({"genes": ["gene1", "GFP"], "nu": 1, "rho": 1, "A": np.eye(2), "start": 1})
    files, outcomes = originals(), Counter()
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cells")
        for number in (0, 1):
            Path(folder, f"{number}.csv").write_text(f"GFP\n{number}\n5\n")
        for content, options in files:
            path.write_bytes(content)
            read_snapshot(path, model, **options)
        for seed in seeds:
            rng, (content, options) = random.Random(seed), files[seed % len(files)]
            path.write_bytes(mutated(content, rng))
            signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS)
            try:
                snapshot = read_snapshot(path, model if rng.random() < 0.9 else None, **options)
                arrays = [m.edges for m in snapshot.marginals or ()] or [snapshot.values]
                assert snapshot.cells > 0
                assert all(np.isfinite(array).all() for array in arrays)
                outcomes["read"] += 1
            except InputError as error:
                is_clear = (
                    folder in str(error) and "\n" not in str(error) and len(str(error)) < 3000
                )
                outcomes["refused" if is_clear else f"seed {seed} unclear: {error}"[:300]] += 1
            except BaseException as error:
                error.add_note(f"Seed {seed}")
                raise
    return outcomes


def test_a_slice():
    """In a process of its own, since a cap on memory cannot be lifted."""
    done = subprocess.run([sys.executable, __file__, "270"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert re.fullmatch(r"read: \d{2,}\nrefused: \d{2,}\n", done.stdout)


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1]))
    count, first = map(int, [*sys.argv[1:], "0"][:2])
    for outcome, times in sorted(fuzz(range(first, first + count)).items()):
        print(f"{outcome}: {times}")
