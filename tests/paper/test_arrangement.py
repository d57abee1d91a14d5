import numpy as np

from team_code.paper.digitizer.arrangement import lay_out, printed_block
from team_code.paper.digitizer.legends import Name
from team_code.paper.digitizer.marks import OTHER_LEAD
from team_code.records.record import LEADS

LEVELS = 200.0 * np.arange(1, 7)


def names_of_6x2(**read_as):
    """`read_as` gives what is read in a lead's place, or None where nothing is."""
    return [
        Name(text, 1.0, 100 + 1000 * (place // 6), LEVELS[place % 6] - 60)
        for place, lead in enumerate(LEADS)
        if (text := read_as.get(lead, lead))
    ]


def leads_found(names):
    return lay_out(LEVELS, names, None, lambda naming: [])[0].leads


def test_one_misread_name_and_one_missed_do_not_make_a_new_order():
    assert leads_found(names_of_6x2(V5="V6", V6=None)) == LEADS


def test_an_extra_lead_in_the_place_of_a_usual_one_is_believed():
    assert leads_found(names_of_6x2(V4=OTHER_LEAD))[9] == OTHER_LEAD


def test_names_below_a_missed_one_do_not_move_up_a_row():
    assert printed_block(names_of_6x2(), LEVELS).leads == LEADS
    assert printed_block(names_of_6x2(V3=None), LEVELS) is None
