import subprocess
import sys

from cohort.tips import read_rows
from support import ROOT


def test_the_production_run_prefers_the_true_model_and_names_k2(tmp_path):
    script = ROOT / "examples/production_cohort.py"
    line = [sys.executable, script, "--out", tmp_path, "--no-pictures", "--made-up", "6"]
    subprocess.run(line, check=True, capture_output=True)
    assert float(read_rows(tmp_path / "models/models.csv")[1]["ratio"]) < 0.3
    differs = {
        row["parameter"]: row["differs"] for row in read_rows(tmp_path / "fit/differences.csv")
    }
    assert differs == {"k1": "False", "k2": "True"}
