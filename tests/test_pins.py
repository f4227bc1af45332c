"""The file of pinned versions covers everything that `make` installs, within the package's ranges."""

import re
import shutil
import subprocess
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from running import ROOT

LINES = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]


def test_each_line_is_a_name_and_one_version():
    assert [line for line in LINES if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []


def test_every_requirement_is_pinned_within_its_range():
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in LINES)}
    stated = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras = [group for name, group in stated["project"]["optional-dependencies"].items() if name != "peers"]
    for group in (stated["build-system"]["requires"], stated["project"]["dependencies"], ["ziglang"], *extras):
        for requirement in map(Requirement, group):
            if requirement.name != "octagon-cli":
                assert pins[canonicalize_name(requirement.name)] in requirement.specifier, requirement


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_installs_with_the_pins_and_compiles_once():
    plan = subprocess.check_output(["make", "--dry-run", "--always-make", "build"], cwd=ROOT, text=True).splitlines()
    installs = [line for line in plan if " -m pip " in line]
    assert installs and all("--constraint constraints.txt" in line for line in installs)
    assert all("OCTAGON_SKIP_KERNELS=1" in line for line in installs if " -e " in line)
    assert sum("build_ext" in line for line in plan) == 1
