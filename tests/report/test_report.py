"""Reports of results that are built by hand."""

import io
import math
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from running import CASES, strict_json

from octagon_cli import read
from octagon_cli.model.sizes import sizes
from octagon_cli.progress import Round, Stage, Standing
from octagon_cli.report import extras
from octagon_cli.report.delivery import show
from octagon_cli.report.documents import result_json
from octagon_cli.report.log import Log
from octagon_cli.report.outline import in_declared_order, outline
from octagon_cli.report.plots import polygon
from octagon_cli.report.result_page import result_page
from octagon_cli.report.sections import result_tables
from octagon_cli.report.terminal import rendered
from octagon_cli.report.tree_drawing import split_text, tree_html
from octagon_cli.result import BoundStep, Constraint, Incumbent, Result, Status, StopReason, TreeReport
from octagon_cli.search.inspection import inspect_model
from octagon_cli.trees.tree import Leaf, Split, polyhedra

NAME = "<script>[/red]$\\x{$&"
POINTS = np.random.default_rng(0).random((40, 2))
CUT = Split(np.array([1.0, 1.0]), 0.5, Leaf(np.zeros(2), 1.0), Leaf(np.zeros(2), 0.0))


def boundary(U):
    return 0.25 - (U**2).sum(axis=1)


BOX = np.array([1.0, 0.0]), np.array([3.0, 10.0])
CLASSIFIER = TreeReport(NAME, "OCT-H", 2, 40, 0.9, (NAME, "y"), *BOX, CUT, POINTS, boundary(POINTS), boundary)
LINE = Leaf(np.array([4.0]), 1.0, 0.5, 0.25, 40)
REGRESSOR = TreeReport("f", "ORT-H", 1, 40, 0.1, ("x",), BOX[0][:1], BOX[1][:1], LINE, POINTS[:, :1], POINTS[:, 1])
RESULT = Result(
    Status.FEASIBLE,
    StopReason.STALLED,
    objective=1.0,
    variables={NAME: 1.0, "bell\x07\x1b[2J": 2.0} | {f"x{k}": 0.0 for k in range(50)},
    max_violation=math.inf,
    constraints=(Constraint("fine", 0.0, -math.inf, 1.0, 0.0), Constraint(NAME, math.nan, 0.0, 0.0, math.inf)),
    incumbents=(Incumbent(0.1, 3.0, NAME), Incumbent(0.2, 1.0, "descent")),
    notes=(NAME,),
    trees=(CLASSIFIER, REGRESSOR),
    functions=(
        {
            "name": "drag",
            "summary": [NAME],
            "runs": np.int64(3),
            "nearest": [{"row": 1, "at": np.array([1.0, math.nan])}],
        },
    ),
)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_json_is_strict_and_trees_are_summaries():
    content = strict_json(result_json(RESULT))
    assert content["max_violation"] is content["constraints"][1]["value"] is None
    assert content["functions"] == [
        {"name": "drag", "summary": [NAME], "runs": 3, "nearest": [{"row": 1, "at": [1.0, None]}]}
    ]
    assert content["trees"][1] == {
        "name": "f",
        "kind": "ORT-H",
        "leaves": 1,
        "samples": 40,
        "score": 0.1,
        "inputs": ["x"],
    }


def test_long_tables_are_cut_unless_all_is_asked(capsys):
    tables = result_tables("m", RESULT, 1e-6)
    show(tables)
    cut = capsys.readouterr().out
    show(tables, everything=True)
    assert "x49" in capsys.readouterr().out
    assert "x49" not in cut and "and 32 more; --all shows them" in cut


def test_names_stay_text_on_a_terminal(capsys):
    tables = result_tables(NAME, RESULT, 1e-6)
    show(tables)
    for shown in (capsys.readouterr().out, rendered(tables, io.StringIO())):
        assert shown.count(NAME) >= 5
        assert "bell\\x07\\x1b[2J" in shown


def test_a_point_that_is_not_feasible_is_marked():
    titles = [t.title for t in result_tables("m", replace(RESULT, status=Status.NO_SOLUTION, objective=None), 1e-6)]
    assert "Least violated point (not feasible)" in titles and "Solution" not in titles


def test_the_page_is_self_contained_and_names_stay_text():
    page = Page(result_page(NAME, RESULT, 1e-6))
    assert "script" not in page.tags and page.text.count(NAME) >= 8
    assert (page.tags.count("svg"), page.tags.count("details")) == (1, 2)
    assert [link[:14] for link in page.links] == ["data:image/png"] * 2


def test_without_the_extra_the_page_says_how_to_get_plots(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    page = Page(result_page("m", RESULT, 1e-6))
    assert "pip install matplotlib" in page.text and "img" not in page.tags and "details" in page.tags


def test_splits_and_planes_are_in_the_users_units():
    report = replace(CLASSIFIER, inputs=("x", "y"))
    assert split_text(report, CUT) == "x + 0.2·y ≤ 2"  # (x − 1)/2 + y/10 ≤ ½
    assert split_text(report, replace(CUT, alpha=np.array([-1.0, 1.0]))) == "x − 0.2·y ≥ 0"
    assert "2·x − 1" in tree_html(REGRESSOR)  # 4(x − 1)/2 + 1


def test_the_drawn_leaves_tile_the_square():
    def area(P):
        return abs(P[:, 0] @ np.roll(P[:, 1], 1) - P[:, 1] @ np.roll(P[:, 0], 1)) / 2

    assert [area(polygon(cell)) for cell in polyhedra(CUT)] == pytest.approx([1 / 8, 7 / 8])


def logged(events, detailed=False):
    lines = []
    log = Log(detailed, lambda line, _: lines.append(line))
    for event in events:
        log(event)
    return lines


def test_the_log_is_aligned_within_80_columns():
    wide = Standing(86400.0, 12345678, -1.23456789e100, "a source with a very long name", -1.23456789e-100, 1.2e-11)
    lines = logged([Standing(0.5, 0, 1.0, "tree MIO"), wide])
    ends = [[word.end() for word in re.finditer(r"\S+", line)][:5] for line in lines]
    assert len(lines) == 3 and ends[0] == ends[1] == ends[2]
    assert lines[1].endswith(" trees") and max(map(len, lines)) == 80


def test_rounds_are_logged_only_in_detail():
    events = [Stage(0.1, "Training"), Round(123.456, "refine", 1, 4000, -1.23456789e-100, -12345678.9, 1.2e-11)]
    lines = logged(events, detailed=True)
    assert logged(events) == [] and "1 tree with 4000 leaves" in lines[1] and max(map(len, lines)) <= 80


def test_the_log_neither_floods_nor_falls_silent():
    burst = [Standing(k / 1000, k, 1000.0 - k, "local search") for k in range(500)]
    lull = [replace(burst[-1], time=k / 10) for k in range(5, 36000)]
    rows = logged([*burst, *lull, replace(lull[-1], bound=400.0, last=True)])[1:]
    times = [float(row.split()[0][:-1]) for row in rows if "nodes" not in row]
    assert len(rows) < 50 and sum(5 < time < 30 for time in times) >= 4
    assert sum("local search" in row for row in rows) == 9 and rows[8].split()[2] == "501"
    assert rows[-1].split()[3] == "400"


def test_the_outline_has_the_counts_of_inspect():
    problem = read(CASES / "speed_reducer.nl")
    assert outline(problem) == [
        "speed_reducer: mixed-integer nonlinear, minimise",
        "7 variables (1 integer), 11 rows (7 nonlinear)",
    ]
    assert sizes(problem) == inspect_model(problem).sizes
    assert outline(read(CASES / "st_e01.nl"))[1] == "2 variables, 1 row (1 nonlinear)"


def test_only_the_variables_of_an_nl_file_are_put_in_order():
    problem, values = read(CASES / "st_e01.nl"), dict.fromkeys(["y[10]", "x[b]", "y[9]", "x[a]"], 0.0)
    assert list(in_declared_order(problem, values)) == ["y[9]", "y[10]", "x[b]", "x[a]"]
    assert list(in_declared_order(replace(problem, nl_options=()), values)) == list(values)


def test_the_answer_comes_last():
    answer = result_tables("m", replace(RESULT, dual_bound=0.5, gap=0.5), 1e-6)[-1]
    assert [row[0] for row in answer.rows] == ["status", "objective", "dual bound", "gap", "time", "stopped"]


def test_the_chart_has_each_step_of_the_bound_that_fits():
    steps = BoundStep(0.0, -1e9), BoundStep(0.1, -1.0), BoundStep(0.15, 0.0), BoundStep(0.2, 0.5)
    html = result_page("m", replace(RESULT, trees=(), bound_history=steps), 1e-6)
    best, bound = re.findall(r'<path d="([^"]*)" fill="none" stroke-width="2"', html)
    assert (best.count("V"), bound.count("V")) == (1, 2) and "left out" in html
