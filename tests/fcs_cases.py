"""FCS files written from the standard's description."""

import struct


def fcs(stored, bits, *, kind="I", order="big", keywords=None, overrun=0, version="3.0", mark="/"):
    """The channels are FL1, FL2 and so on. `kind` may have a letter for each.

    A keyword of None is left out, and values are written as they are, without escapes.
    """
    kinds = kind * len(bits) if len(kind) == 1 else kind
    data = b"".join(
        int(value).to_bytes(width // 8, order)
        if letter == "I"
        else struct.pack((">" if order == "big" else "<") + letter.lower(), value)
        for row in stored
        for value, width, letter in zip(row, bits, kinds, strict=True)
    )
    stop = 1023 + len(data) + overrun
    text = {"$BEGINDATA": 1024, "$ENDDATA": stop, "$DATATYPE": kind[0], "$MODE": "L"}
    text |= {"$BYTEORD": "4,3,2,1" if order == "big" else "1,2,3,4", "$NEXTDATA": 0}
    text |= {"$PAR": len(bits), "$TOT": len(stored)}
    for n, (width, letter) in enumerate(zip(bits, kinds, strict=True), 1):
        text |= {f"$P{n}N": f"FL{n}", f"$P{n}B": width, f"$P{n}R": 1024, f"$P{n}E": "0,0"}
        text |= {f"$P{n}DATATYPE": letter} if letter != kind[0] else {}
    pairs = (pair for pair in (text | (keywords or {})).items() if pair[1] is not None)
    text = mark + "".join(f"{key}{mark}{value}{mark}" for key, value in pairs)
    header = f"FCS{version}    " + "".join(f"{n:8}" for n in (58, 57 + len(text), 1024, stop, 0, 0))
    return (header + text).ljust(1024).encode() + data
