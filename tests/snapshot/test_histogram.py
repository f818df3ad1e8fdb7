from dataclasses import replace

import numpy as np
import pytest

from genebsde.errors import InputError
from genebsde.snapshot.read import read_snapshot

FORMS = {
    "long": "species,left,right,count\nGFP,0,10,4\nGFP,10,20,0\nGFP,20,30,7\n",
    "unordered, empty bin left out": "Species;Lower;Upper;N\ngene2;20,0;30;7\ngene2;0;10;4\n",
    "wide": "bin_left,bin_right,GFP\n0,10,4\n10,20,0\n20,30,7\n",
    "wide with total": "Title\nfrom,to,GFP count\n0,10,4\n10,20,0\n20,30,7\nTotal,,11\n",
    "edges": "edges,GFP\n0,4\n10,0\n20,7\n30,\n",
    "upper edges": "bin edge,GFP\n0,\n10,4\n20,0\n30,7\n",
    "centres": "centre,GFP\n5,4\n15,0\n25,7\n",
    "lower ends": "bin_start,GFP\n0,4\n10,0\n20,7\n",
    "per species": "gene2_edges,gene2_counts\n0,4\n10,0\n20,7\n30,\n",
    "ranges": "range,GFP\n0-10,4\n10-20,0\n20-30,7\n",
    "ranges with decimal commas": "range;GFP cells\n0,0-10,0;4\n10,0-20,0;0\n20,0-3e1;7\n",
    "ranges under the species": "GFP,cells\n0-10,4\n10-20,0\n20-30,7\n",
    "xmin and xmax": "xmin,xmax,GFP\n0,10,4\n10,20,0\n20,30,7\n",
    "long with units": "species,left,right,count\n,-,-,-\nGFP,0,10,4\nGFP,20,30,7\n",
    "pandas intervals": ',GFP\n"[0, 10)",4\n"[10, 20)",0\n"[20, 30)",7\n',
}


def only(snapshot):
    (marginal,) = snapshot.marginals
    return marginal.edges.tolist(), marginal.counts.tolist()


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_histogram(form, read):
    snapshot = read(FORMS[form])
    assert (snapshot.species, snapshot.cells, snapshot.values) == (("gene2",), 11, None)
    assert only(snapshot) == ([0, 10, 20, 30], [4, 0, 7])


def test_a_bare_histogram_needs_its_species_unless_there_is_only_one(model, read):
    text = "left,right,count\n0,10,4\n10,20,7\n"
    with pytest.raises(InputError, match="--column"):
        read(text)
    assert only(read(text, columns={"GFP": "count"})) == ([0, 10, 20], [4, 7])
    assert only(read(text, replace(model, species=model.species[:1]))) == ([0, 10, 20], [4, 7])


def test_bins_of_whole_numbers_are_centred_on_them(read):
    assert only(read("left,right,GFP\n0,9,4\n10,19,7\n")) == ([-0.5, 9.5, 19.5], [4, 7])
    edges, counts = only(read("GFP,frequency\n0,4\n1,7\n2,3\n4,1\n"))
    assert (edges, counts) == ([-0.5, 0.5, 1.5, 2.5, 3.5, 4.5], [4, 7, 3, 0, 1])


@pytest.mark.parametrize(("bracket", "lowest"), [("(", 0.5), ("[", -0.5)])
def test_intervals_that_include_their_upper_end(bracket, lowest, read):
    snapshot = read(f',GFP\n"{bracket}0,10]",4\n"(10,20]",7\n')
    assert only(snapshot) == ([lowest, 10.5, 20.5], [4, 7])
    assert "upper ends" in snapshot.warnings[0].message


def test_centres_on_a_logarithmic_scale(read):
    edges, _ = only(read("centre,GFP\n2,4\n8,5\n32,5\n128,1\n"))
    np.testing.assert_allclose(edges, [1, 4, 16, 64, 256])


@pytest.mark.parametrize("form", ["long", "wide", "edges", "centres"])
def test_a_histogram_read_before_its_model(form, model, read):
    assert only(read_snapshot(read(FORMS[form], None), model)) == ([0, 10, 20, 30], [4, 0, 7])


def test_where_picks_one_of_several_histograms(read):
    text = "time,species,left,right,count\n1,GFP,0,5,3\n2,GFP,0,5,8\n"
    assert only(read(text, where={"time": 2})) == ([0, 5], [8])
    with pytest.raises(InputError, match="--where"):
        read(text)


def test_bins_of_no_species_are_counted_as_dropped(read):
    assert read(FORMS["long"] + "actin,0,5,1\n").warnings[0].code == "rows_dropped"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("left,right,GFP\n0,1,0.4\n1,2,0.6\n", "whole numbers"),
        ("left,right,GFP\n0,1,-4\n1,2,9\n", "whole numbers"),
        ("bin_left,bin_right,GFP\n0,10,4\n5,20,9\n", "overlaps"),
        ("left,right,GFP\n0,10,4\n10,20,\n", "without a finite edge or a count"),
        ("left,right,GFP\n0,10,4\n10,20,4\n20,inf,1\n", "row 4.*two finite edges"),
        ("edges,GFP\n0,4\n10,9\n", "one edge more"),
        ("bin,GFP\n0,4\n10,9\n20,1\n", "centres or either edge"),
        ("species,left,right,count\nGFP,0,1,4\n,1,2,5\n", "every row"),
        ("species,left,right,count\ngene1,0,1,4\ngene_22,0,1,4\ngen2,1,2,5\n", "gene2=gen2"),
    ],
)
def test_refused_with_the_cause(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


def test_numpy_histograms_in_either_order(frame, model):
    counts, edges = np.histogram(frame.gene2)
    for pair in [(counts, edges), (edges, counts)]:
        assert only(read_snapshot({"GFP": pair}, model)) == (edges.tolist(), counts.tolist())


@pytest.mark.parametrize("other", ["gfp", " GFP ", "gene2", "GFP (a.u.)"])
def test_two_spellings_of_a_species_are_one_histogram(other, read):
    snapshot = read(f"species,left,right,count\nGFP,0,10,50\n{other},10,20,30\nGFP,20,30,20\n")
    assert (snapshot.marginals[0].counts.tolist(), snapshot.warnings) == ([50, 30, 20], ())


def test_an_empty_column_of_species(read):
    with pytest.raises(InputError, match=r"'species' .* is empty"):
        read("species,left,right,count\n,0,10,50\n,10,20,30\n")


def test_a_full_stop_after_a_species_does_not_lose_its_bin(read):
    (marginal,) = read("species,left,right,count\nGFP.,0,5,9\nGFP,5,10,3\n").marginals
    assert marginal.counts.tolist() == [9, 3]
