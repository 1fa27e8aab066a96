import csv
import io

import numpy as np
import pytest

from dsm_agents.output.files import to_csv


def read(text, delimiter=","):
    return list(csv.reader(io.StringIO(text), delimiter=delimiter))


def test_numbers_stay_numbers_and_absent_values_are_empty():
    rows = [{"a": -1.5, "b": np.float32(-2)}, {"c": "-1e-3", "a": np.nan, "b": None}, {"a": 7}]
    assert to_csv(rows) == "a,b,c\n-1.5,-2.0,\n,,-1e-3\n7,,\n"
    assert to_csv([]) == ""


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "  =1+1", "\tx"])
def test_text_that_would_be_a_formula_is_marked_as_text(text):
    assert read(to_csv([{text: text}])) == [[f"'{text}"], [f"'{text}"]]


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("text", ["a;=1+1", "a\t=1+1", "a,=1+1", "a\r=1+1", 'a";"=1+1'])
def test_no_cell_is_a_formula_under_another_locales_separator(text, delimiter):
    cells = [cell for row in read(to_csv([{"n": 1, "name": text}]), delimiter) for cell in row]
    assert not [cell for cell in cells if cell.startswith("=")]


def test_other_text_and_lists_come_back_as_written():
    row = {"name": 'Dänemark, "west"\nsecond line', "hidden": (64, -1)}
    assert read(to_csv([row]))[1] == [row["name"], "[64, -1]"]
