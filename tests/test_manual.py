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
REAL = re.search(r"^--weather .*", PAGES["results.md"], re.M)[0]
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
    r"office\.|house[./]|log\.csv|case\.toml|mine\.py|site\.epw|rate\.json|\b(DIR|DATA|CASE|LOAD)\b"
)
DATA_FILE = re.compile(r"[\w.*-]+\.(?:csv|xlsx|epw)\b")


def commands(*pages):
    for text in map(PAGES.get, pages):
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


def cases(page):
    """The page's TOML blocks, each under the last file name in the paragraph before it."""
    return {re.findall(r"`(\w+\.toml)`", before)[-1]: text for before, text in blocks("toml", page)}


@pytest.fixture
def up_to_first_run(tmp_path, monkeypatch):
    """Runs a command until its first simulation. At full size those take hours."""

    def check(case, controllers, sweep=None, **_):
        plan_study(case, controllers, 1, sweep or {})
        raise Checked

    def read(*arguments, **options):
        raise Checked

    def run(command):
        context = parse(command)
        if context.info_name in ("bench", "study", "identify"):
            with pytest.raises(Checked):
                context.command.invoke(context)
        else:
            context.command.invoke(context)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cosim, "bench", check, raising=False)
    monkeypatch.setattr(cosim, "study", check, raising=False)
    monkeypatch.setattr("cosim.identification.measured.structures", read)
    return run


def parse(command):
    _, name, *arguments = shlex.split(command)
    return typer.main.get_command(app).commands[name].make_context(name, arguments)


@pytest.mark.parametrize("command", sorted(set(commands(*PAGES.keys() - {"tutorial.md"}))))
def test_a_command_is_accepted_up_to_its_first_run(command, up_to_first_run, tmp_path, request):
    if USERS_OWN.search(command):
        parse(command)
        return
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    named = {name: text for name, text in cases("results.md").items() if name in command}
    for name, text in named.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    for name in DATA_FILE.findall(" ".join([command, *named.values()])):
        data = request.getfixturevalue("shared_data")  # so only commands with data files skip
        for source in data.glob(f"*/{STAND_INS.get(name, name)}"):
            shutil.copyfile(source, tmp_path / (name if name in STAND_INS else source.name))
    up_to_first_run(command)


def test_the_tutorial_can_be_followed_in_an_empty_folder(up_to_first_run, tmp_path):
    for _, text in blocks("python", "tutorial.md"):
        exec(text, {})
    for name, text in cases("tutorial.md").items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    for command in commands("tutorial.md"):
        up_to_first_run(command)
    case = cosim.load_case("peak.toml")
    assert (Path(case.idf.file).name, case.start.month) == ("office.idf", 7)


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
