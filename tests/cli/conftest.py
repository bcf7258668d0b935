import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from jaxloc.cli.app import app

# One ambulance at each station. Call 1 takes A's, call 2 must come from B and is late, call 3 is
# lost. In February both are back, and each call is next to one of them.
CALLS = """time,lat,lon
2024-01-01 10:00:00,50.0,10.0
2024-01-01 10:01:00,50.0,10.0
2024-01-01 10:02:00,50.0,10.0
2024-02-01 10:00:00,50.0,10.0
2024-02-01 10:01:00,50.1,10.0
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line in a folder with a tiny city; CITY stands for its two files."""
    monkeypatch.chdir(tmp_path)
    Path("calls.csv").write_text(CALLS)
    Path("stations.csv").write_text("station,lat,lon,capacity\n[b]A,50.0,10.0,2\n=B,50.1,10.0,1\n")
    Path("plan.csv").write_text("station,ambulances\n[b]A,1\n=B,1\n")

    def run(line, status=0):
        line = line.replace("CITY", "calls.csv --stations stations.csv")
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
