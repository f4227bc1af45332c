"""A list that is cut short says how much is left out."""

import pytest

from octagon_cli.errors import InputError
from octagon_cli.formats.csv.table import read_table
from octagon_cli.report.answer import NAMED, message
from octagon_cli.report.delivery import show
from octagon_cli.report.html import MOST_ROWS
from octagon_cli.report.result_page import result_page
from octagon_cli.report.sections import result_tables
from octagon_cli.result import Result, Status, StopReason


def conflict(size):
    return Result(Status.INFEASIBLE, StopReason.PROVEN, conflict=tuple(f"row{k}" for k in range(size)))


@pytest.mark.parametrize("size", [1, 11, NAMED, NAMED + 1, NAMED + 2, 500])
def test_the_message_names_or_counts_every_member(size):
    *named, last = message(conflict(size)).split("; ")[1:]
    assert last in (f"row{len(named)}" * (len(named) == size - 1), f"and {size - len(named)} more")


def test_the_terminal_and_the_page_count_what_they_leave_out(capsys):
    show(result_tables("m", conflict(40), 1e-6))
    assert "and 28 more" in capsys.readouterr().out
    assert "and 7 more" in result_page("m", conflict(MOST_ROWS + 7), 1e-6)


def test_a_long_header_is_counted(tmp_path):
    (tmp_path / "t.csv").write_text(",".join(f"c{k}" for k in range(15)) + "\n" + ",".join("1" * 15) + "\n")
    with pytest.raises(InputError, match="'c11' and 3 more"):
        read_table(tmp_path / "t.csv", ("c0",), "pressure")
