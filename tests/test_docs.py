"""The examples of the manual: blocks tagged `sh` or `python` run in order, page by page, and must succeed."""

import re
import shutil
import subprocess
import sys
import textwrap

import pytest
from running import ENVIRONMENT, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNERS = {"sh": ["sh", "-e"], "python": [sys.executable]}


def examples(page):
    blocks = re.findall(r"^ *```(\w*)\n(.*?)^ *```$", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [(tag, textwrap.dedent(code)) for tag, code in blocks if tag in RUNNERS]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    for folder in ("minlplib_cases", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for tag, code in examples(page):
        command = [*RUNNERS[tag], "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\(([^):#]+)[#)]", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
