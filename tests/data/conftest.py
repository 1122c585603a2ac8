import re
import shlex
from pathlib import Path

import pytest

from isocline import fit
from isocline.cli.arguments import parser
from isocline.data import OPTIONS, read, read_study
from isocline.errors import InputError


@pytest.fixture
def save(tmp_path):
    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def parse(save):
    """Read a table given as text or bytes."""
    return lambda content, **options: read(save(content), **options)


@pytest.fixture
def refusal(parse):
    """The message with which a table is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            parse(content, **options)
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def cases():
    return Path(__file__).parents[1] / "fixtures" / "reading"


@pytest.fixture
def follow(tmp_path):
    """The studies that a refusal's hints lead to, when each is typed or saved as it stands."""

    def follow(source, **options):
        with pytest.raises(InputError) as caught:
            read_study(source, **options)
        studies = []
        for hint in re.findall(r"^If .*:\n((?:  .*\n?)+)", str(caught.value), re.MULTILINE):
            if hint.startswith("  #"):
                (tmp_path / "study.toml").write_text(hint, encoding="utf-8")
                studies.append(read_study(tmp_path / "study.toml"))
            else:
                given = parser().parse_args(shlex.split(hint)[1:])
                flags = {option.name: getattr(given, option.name) for option in OPTIONS}
                studies.append(read_study(given.data, **flags))
        return studies

    return follow


@pytest.fixture(scope="session")
def tables(cases):
    return cases.parent / "tables"


@pytest.fixture(scope="session")
def estimates():
    """For each named parameter, its estimates species by species."""

    def estimates(model, experiment, *names):
        found = fit(model, experiment).parameters["estimate"]
        return [found.xs(name, level=1).tolist() for name in names]

    return estimates
