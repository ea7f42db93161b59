import importlib.util
import platform
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from buildings.errors import InputError
from idf.engine import package_folder


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has glibc")
def test_an_old_glibc_is_named_before_the_engine_fails_to_load(monkeypatch):
    monkeypatch.setattr(platform, "libc_ver", lambda: ("glibc", "2.31"))
    with pytest.raises(InputError, match=r"needs glibc 2\.34 or later, and this system has 2\.31"):
        package_folder()


def test_windows_on_arm_installs_without_the_engine_and_is_told_so(monkeypatch):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    engine = next(each for each in project["project"]["dependencies"] if "energyplus" in each)
    wanted = [
        Requirement(engine).marker.evaluate({"sys_platform": "win32", "platform_machine": machine})
        for machine in ("AMD64", "ARM64")
    ]
    assert wanted == [True, False]
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    monkeypatch.setattr(platform, "machine", lambda: "ARM64")
    with pytest.raises(InputError, match=r"no build for Windows on ARM64.*energyplus_dir"):
        package_folder()
