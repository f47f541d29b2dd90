"""The JSON Schema of the problem file, under a validator that is not ours."""

import json
import re
import subprocess
from pathlib import Path

import jsonschema
import pytest

from condensate._launch import program
from condensate._problem import tomllib

REPOSITORY = Path(__file__).parents[2]
SCHEMA = json.loads((REPOSITORY / "docs/problem.schema.json").read_text())


def test_the_copy_is_current():
    printed = subprocess.run([program(), "schema"], capture_output=True, check=True).stdout
    assert json.loads(printed) == SCHEMA, "run: condensate schema > docs/problem.schema.json"
    jsonschema.Draft7Validator.check_schema(SCHEMA)


def test_every_example_and_every_problem_of_the_manual_is_valid():
    files = [
        file for folder in ["examples", "meshes", "benches/problems"] for file in REPOSITORY.glob(f"{folder}/*.toml")
    ]
    texts = [file.read_text() for file in files]
    for page in [REPOSITORY / "README.md", *REPOSITORY.glob("docs/**/*.md")]:
        texts += re.findall(r"^```toml\n(\[.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    assert len(texts) > 20
    validator = jsonschema.Draft7Validator(SCHEMA)
    for text in texts:
        validator.validate(tomllib.loads(text))


@pytest.mark.parametrize(
    "mistake",
    [
        "solvr.seed = 1",
        "solver.tolerence = 1e-9",
        'solver.method = "secant"',
        'solver.two_phase = "yes"',
        "solver.max_iterations = 2.5",
        "solver.initial = { file = 'a.npy', scale = 2 }",
        "component = [{ fractoin = 1 }]",
        "discretization = { degree = 17, cells = 4 }",
        'domain.periodic = ["t"]',
    ],
)
def test_the_schema_and_the_command_refuse_the_same_mistake(mistake):
    good = 'equation = { potential = "x^2/2", beta = 1 }\ndomain.box = [[-8, 8]]\n'
    for text, status in [(good, 0), (good + mistake, 2)]:
        Path("trap.toml").write_text(text)
        assert subprocess.run([program(), "check", "trap.toml"], capture_output=True, check=False).returncode == status
        assert jsonschema.Draft7Validator(SCHEMA).is_valid(tomllib.loads(text)) == (status == 0)
