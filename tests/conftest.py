import pytest

from octagon_cli.trees.compiling import compile_kernels


@pytest.fixture(scope="session", autouse=True)
def kernels():
    """Compile before any test's time limit runs, and let forked searches inherit the kernels."""
    compile_kernels()
