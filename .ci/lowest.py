"""Print each runtime requirement, pinned to the lowest version that it admits."""

import tomllib
from pathlib import Path

text = (Path(__file__).resolve().parents[1] / "pyproject.toml").read_text()
for requirement in tomllib.loads(text)["project"]["dependencies"]:
    name, version = requirement.split(">=")
    print(f"{name}=={version}")
