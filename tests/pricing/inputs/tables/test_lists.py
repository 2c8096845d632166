import datetime as dt

import pytest

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import read_table
from asiangrid.pricing.inputs.tables.lists import numbers_parser, times_parser


def parsed(tmp_path, cell, make_parser, separator=","):
    (tmp_path / "t.csv").write_text(f'id{separator}values\n1{separator}"{cell}"\n')
    table = read_table(tmp_path / "t.csv", ["id", "values"])
    return table.parse("values", make_parser(table, "values"))[0]


@pytest.mark.parametrize("cell", ["98.5 -101", "98.5;-101", "98.5|-101", "98.5, -101", "98.5,-101", "[98.5,-101]"])
def test_numbers(tmp_path, cell):
    assert parsed(tmp_path, cell, numbers_parser) == (98.5, -101)


def test_commas_that_may_belong_to_a_number(tmp_path):
    assert parsed(tmp_path, "98,5 101,125", numbers_parser, ";") == (98.5, 101.125)
    assert parsed(tmp_path, "98,5", numbers_parser, ";") == (98.5,)
    assert parsed(tmp_path, "[]", numbers_parser) == ()
    with pytest.raises(InputError, match="ambiguous; put spaces"):
        parsed(tmp_path, "100,101,102", numbers_parser)


def test_spaces_that_may_belong_to_a_number(tmp_path):
    assert parsed(tmp_path, "1\u00a0201,5 1\u00a0210,125", numbers_parser, ";") == (1201.5, 1210.125)
    assert parsed(tmp_path, "1 201,5; 1 210,125", numbers_parser, ";") == (1201.5, 1210.125)
    assert parsed(tmp_path, "99 101", numbers_parser) == (99, 101)
    with pytest.raises(InputError, match="1 201 may be one number or two"):
        parsed(tmp_path, "1 201.5", numbers_parser)


def test_times(tmp_path):
    assert parsed(tmp_path, "02/01/2027 15/01/2027 3M", times_parser) == (
        dt.date(2027, 1, 2),
        dt.date(2027, 1, 15),
        0.25,
    )
    assert parsed(tmp_path, "Jan 5, 2027", times_parser) == (dt.date(2027, 1, 5),)
