import json
from pathlib import Path

import pytest

COMPARE = "compare CITY --train 2024-01 --test 2024-02"


def test_compare_gives_a_table_json_and_a_figure(run):
    line = f"{COMPARE} --fleets 1..2 --methods exact,mclp,malp2 --out out.json --figure f.png"
    assert "mclp - exact" in run(line).stdout
    result = json.loads(Path("out.json").read_text())
    covered = {(r["fleet"], r["method"]): r["test"]["covered"] for r in result["runs"]}
    assert (len(covered), len(result["differences"])) == (6, 6)
    for d in result["differences"]:
        assert d["calls"] == covered[d["fleet"], d["method"]] - covered[d["fleet"], d["over"]]
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


def test_only_a_proof_is_printed_as_one(run):
    assert (
        "Proven: no allowed plan for 2 ambulances covers more of"
        in run("solve CITY --fleet 2 --method exact").stdout
    )
    printed = run(
        "solve CITY --fleet 2 --method decomposition --subproblems vns --no-polish --details"
    ).stdout
    assert ("estimate" in printed, "bound" in printed, "Proven" in printed) == (True, False, False)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{COMPARE} --fleets 3-5", "Write 3,5,7"),
        (f"{COMPARE} --fleets 1,9", "total capacity"),
        (f"{COMPARE} --fleets 2 --methods vns,malp", "Did you mean 'malp2'"),
        (f"{COMPARE} --fleets 2 --figure f.doc", ".png"),
        ("solve CITY --fleet 2 --theta 0.3", "belongs to the method bacop2"),
        ("solve CITY --fleet 2 --method decomposition --step big", "polyak"),
    ],
)
def test_bad_choices_are_refused(run, line, message):
    assert message in run(line, status=2).stderr
