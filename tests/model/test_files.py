"""A model means the same however its file was saved."""

import gzip
import hashlib

import pytest

from genebsde.model.load import load_model
from sbml_cases import exported, rates, saved

BASE = "J: X => ; k * X; X = 5; k = 1"


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [
        ("utf-8-sig", "UTF-8"),
        ("utf-8", "UTF-16"),
        ("utf-16", "UTF-8"),
        ("utf-32", "UTF-32"),
        ("latin-1", "ISO-8859-1"),
        ("cp1252", "UTF-8"),
    ],
)
def test_encodings(tmp_path, encoding, declared):
    text = exported(BASE).replace('id="X"', 'id="X" name="µ-protéine"').replace("UTF-8", declared)
    path = tmp_path / "modèle 1.txt"
    path.write_bytes(("\n" + text).replace("\n", "\r\n").encode(encoding))
    (species,) = load_model(path).species
    assert (species.name, species.initial) == ("µ-protéine", 5)


@pytest.mark.parametrize("text", [exported(BASE), "nu: 1\nrho: 1\nA: 1"], ids=["sbml", "yaml"])
def test_gzip_and_a_path_from_home(tmp_path, monkeypatch, text):
    monkeypatch.setenv("HOME", str(tmp_path))
    data = gzip.compress(text.encode("utf-16"))
    (tmp_path / "model.gz").write_bytes(data)
    model = load_model("~/model.gz")
    assert model.reactions == load_model(saved(tmp_path, text)).reactions
    assert model.checksum == hashlib.sha256(data).hexdigest()


@pytest.mark.parametrize(
    "number",
    [
        "<cn>\n 0.25\t</cn>",
        "<cn>+.25</cn>",
        "<cn>2.5E-1</cn>",
        '<cn type="e-notation"> 25 <sep/> -2 </cn>',
        '<cn type="rational"> 1 <sep/> 4 </cn>',
        "<apply><log/><cn>1.7782794100389228</cn></apply>",
        "<semantics><cn>0.25</cn><annotation>a quarter</annotation></semantics>",
    ],
)
def test_numbers_in_each_form(tmp_path, number):
    text = exported(BASE).replace("<ci> k </ci>", number)
    assert rates(load_model(saved(tmp_path, text))) == pytest.approx({"J": 1.25}, rel=1e-15)


def test_one_stray_byte_spoils_no_number(tmp_path):
    (tmp_path / "m.yaml").write_bytes("name: Zürich\nnu: 1\nrho: 1\nA: 1\n# ".encode() + b"\xb5")
    model = load_model(tmp_path / "m.yaml")
    assert model.parameters["nu_1"] == 1
