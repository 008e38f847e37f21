"""What tests need from the machine, and how they run the command."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MARKET_DATA = Path(os.environ.get("RISKSTREAM_DATA", ROOT.parent / "shared" / "data"))
COMMAND = [sys.executable, "-m", "riskstream"]

# Every time-out scales from this. It is long because a first run compiles the kernels.
PATIENCE = 120 * float(os.environ.get("RISKSTREAM_TEST_SLOWNESS", "1"))


def missing(reason):
    """Skip on a developer's machine; in CI nothing may be missing."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def market_data(name):
    path = MARKET_DATA / name
    if not path.exists():
        missing(f"needs {name} from the optional market-data folder")
    return path


def program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    if path is None:
        missing(f"needs the program {name}")
    return path


def riskstream(*arguments, status=0, **options):
    """Run the command as a user would, and check its exit status."""
    result = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE,
        **options,
    )
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr
    return result
