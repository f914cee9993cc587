"""The manual's first examples run as written, and its links lead somewhere."""

import re
import shlex

import pytest
from conftest import ROOT

from centra_spark.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/usage.md", "docs/nearest.md", "docs/routes.md"]
)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    script = "".join(blocks(page, "sh")).replace("\\\n", "")
    lines = [shlex.split(line, comments=True) for line in script.splitlines()]
    codes = [main(words[1:]) for words in lines if words[:1] == ["centra"]]
    assert set(codes) == {0}
    capsys.readouterr()
    exec(blocks(page, "python")[0], {})
    assert "Fernbridge" in capsys.readouterr().out


def test_the_planning_guide_shows_what_its_commands_print(tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    page = "docs/planning.md"
    for command, shown in zip(blocks(page, "sh"), blocks(page, "text"), strict=True):
        assert main(shlex.split(command.replace("\\", ""))[1:]) == 0
        texts = capsys.readouterr().out, shown
        printed, claimed = (re.match(r"(.*?)([\d.]+)%", text).groups() for text in texts)
        assert printed[0] == claimed[0]
        assert float(printed[1]) == pytest.approx(float(claimed[1]), abs=1.5)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
