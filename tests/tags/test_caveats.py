import json
from dataclasses import replace

import numpy as np
import pytest

from sbtgeo import tags
from sbtgeo.caveats import Caveat, Weight, carried_by
from sbtgeo.viz.caveat_line import GID

QUICK = tags.TagSettings(bootstrap=0, rules=tags.MixingRules(simulations=99), movement=False)


@pytest.fixture(scope="module")
def results(two_species_results):
    return two_species_results


def foot_of(figure):
    return " ".join(text.get_text() for text in figure.texts if text.get_gid() == GID)


def test_every_caveat_is_a_record_and_a_string(results):
    assert all(isinstance(note, Caveat) and note.code != "note" for note in results.caveats)
    assert "every tag is taken as reported" in " ".join(results.caveats)
    assert json.loads(json.dumps(results.caveats)) == results.caveats
    assert results.answer().warnings == results.caveats


def test_a_caveat_names_its_own_species(results):
    notes = {note.code: note for note in results.caveats}
    assert notes["no_reporting"].scope.species == ("SBT",)
    assert notes["no_reporting"].weight == Weight.INCOMPLETE
    assert notes["no_ages"].scope.species == ("ALB",)
    assert notes["no_ages"].startswith("Albacore: ")


def test_a_caveat_goes_with_its_own_numbers_alone(results):
    assert "unreported tags" in foot_of(results.plot("fishing_mortality"))
    assert "unreported tags" not in foot_of(results.plot("dissimilarity"))
    assert "no_reporting" in [note.code for note in carried_by(results.tables["petersen"])]
    assert "no_reporting" not in [note.code for note in carried_by(results.tables["mixing"])]


def test_a_users_own_fate_is_not_read_for_its_words(records):
    gone = np.arange(len(records.releases)) % 4 > 0
    fewer = records.without(gone, "no record of the boat, and no known position")
    results = tags.analyse_tags(fewer, settings=replace(QUICK, screen=False))
    lost = fewer.left_out["recaptures"].sum() - records.left_out["recaptures"].sum()
    assert lost > 100
    assert not {"returns_lost", "unplaced"} & {note.code for note in results.caveats}
