"""The manual's commands and Python, taken from its pages."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

import cosim
from cosim.cli import app
from cosim.studies.variants import plan_study

ROOT = Path(__file__).parents[1]
PAGES = {
    p.name: p.read_text(encoding="utf-8") for p in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
}
REAL = re.search(r"^--weather .*", PAGES["benchmarks.md"], re.M)[0]
#: Real files for the names that stand for a user's.
STAND_INS = {
    "turin.epw": "ITA_PM_Torino.AF.160595_TMYx.epw",
    "prices.xlsx": "GME_Anno_2018.xlsx",
    "meter.csv": "aew_site_A_2019.csv",
    "inputPRBS1.csv": "flexhouse_inputPRBS1.csv",
    "house_data.csv": "quebec_house_9zones.csv",
}
#: Of commands on these, only the flags are checked. The examples' tests run their like.
USERS_OWN = re.compile(
    r"office\.|house[./]|log\.csv|case\.toml|mine\.py|site\.epw|\b(DIR|DATA|CASE)\b"
)


def commands():
    for text in PAGES.values():
        joined = re.sub(r"\\\n\s*", "", text).replace("$REAL", REAL)
        found = re.findall(r"^ *(cosim .*)|`(cosim \w+ [^`]+)`", joined, re.M)
        for command in map("".join, found):
            command = re.sub(r"\[(--.*?)\]", r"\1", command)  # optional parts
            command = re.sub(
                r"T0\{1..9\}(\w+)", " ".join(rf"T0{n}\1" for n in range(1, 10)), command
            )
            yield " ".join(command.split())


def blocks(language, page):
    """Each fenced block, with the paragraph before it."""
    return re.findall(rf"((?:.+\n)*)\n```{language}\n((?:.*\n)*?)```", PAGES[page])


class Checked(Exception):
    """All is read and checked, and the first run would start."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory, shared_data):
    folder, files = tmp_path_factory.mktemp("manual"), {f.name: f for f in shared_data.glob("*/*")}
    for name, source in (files | {n: files[real] for n, real in STAND_INS.items()}).items():
        shutil.copyfile(source, folder / name)
    shutil.copytree(ROOT / "examples", folder / "examples")
    for before, text in blocks("toml", "battery.md"):
        (folder / re.search(r"`(\w+\.toml)`", before)[1]).write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize("command", sorted(set(commands())))
def test_a_command_is_accepted_up_to_its_first_run(command, folder, monkeypatch):
    """At full size these take hours, and other tests run each kind."""

    def check(case, controllers, sweep=None, **_):
        plan_study(case, controllers, 1, sweep or {})
        raise Checked

    def read(*arguments, **options):
        raise Checked

    monkeypatch.chdir(folder)
    monkeypatch.setattr(cosim, "bench", check, raising=False)
    monkeypatch.setattr(cosim, "study", check, raising=False)
    monkeypatch.setattr("cosim.identification.measured.structures", read)
    _, name, *arguments = shlex.split(command)
    chosen = typer.main.get_command(app).commands[name]
    context = chosen.make_context(name, arguments)
    if USERS_OWN.search(command):
        return
    if name in ("bench", "study", "identify"):
        with pytest.raises(Checked):
            chosen.invoke(context)
    else:
        chosen.invoke(context)


@pytest.mark.parametrize("page", ["python-api.md", "controllers.md", "intraday.md"])
def test_a_pages_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    code = blocks("python", page)
    assert code
    for _, text in code:
        exec(text, names)


def test_the_homes_own_appliances_load(tmp_path):
    (tmp_path / "mine.toml").write_text(blocks("toml", "home.md")[0][1], encoding="utf-8")
    assert [each.name for each in cosim.load_case(tmp_path / "mine.toml").appliances] == [
        "washer",
        "dryer",
    ]
