"""Reading `uses:`."""

import re

import pytest

from bt_exec import TaskError, load_task
from tests.parallel.crew import CELL


@pytest.fixture
def using(tmp_path):
    def load(text):
        written = (CELL / "domain.yaml").read_text().replace("uses: [a]", f"uses: {text}", 1)
        (tmp_path / "domain.yaml").write_text(written)
        return load_task(CELL / "task.yaml", domain=tmp_path / "domain.yaml")

    return load


@pytest.mark.parametrize(
    ("text", "used"),
    [("[A, Camera]", {"left", "camera"}), ("a", {"left"}), ("[]", set()), ("\n      - a\n      - p", {"left", "gear"})],
)
def test_parameters_stand_for_their_objects(using, text, used):
    task = using(text)
    assert (task.step("pick(left, gear)").uses, task.warnings) == (used, ())


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("{a: arm}", 14, "'uses' lists parameters and fixed resources"),
        ("", 14, "write [] for a skill that holds nothing"),
        ("[[a]]", 14, "each is one name"),
        ("true", 14, "'true' is neither"),
        ("3", 14, "'3' is neither"),
        ("[holding(a, p)]", 14, "cannot be a name"),
        ("a camera", 14, "cannot be a name"),
        ("\n      - a\n      - A", 16, "'A' is in 'uses' twice"),
    ],
)
def test_a_bad_one_names_its_line(using, text, line, cause):
    with pytest.raises(TaskError, match=rf"domain.yaml:{line}: .*{re.escape(cause)}"):
        using(text)


def test_a_type_in_place_of_a_parameter_gets_a_warning(using):
    (warning,) = using("[arm]").warnings
    assert warning.endswith("'pick' uses 'arm', which is a fixed resource and no parameter; did you mean 'a'?")
