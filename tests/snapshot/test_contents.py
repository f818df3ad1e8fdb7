"""Bytes as text."""

import random

import pytest

from genebsde.contents import open_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_text_need_not_look_like_prose(encoding):
    rng, letters = random.Random(0), 'a1,;\n"#µ°±é–\xa0' + "−細" * (encoding != "cp1252")
    for length in (0, 1, 3, 40, 600) * 40:
        text = "".join(rng.choices(letters, k=length)) + ",1 µM"
        assert open_text(text.encode(encoding), "It").read() == text
