"""The Makefile and the scripts of continuous integration."""

import os
import shutil
import subprocess
import sys

import pytest

from hpfem.base.threads import THREAD_VARIABLES

pytestmark = pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make")


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def test_make_drops_the_pins_on_request_and_uses_one_thread(root, tmp_path):
    for name in "Makefile", "pyproject.toml", "constraints.txt":
        shutil.copy(root / name, tmp_path)
    for venv in ".venv", ".venv/unpinned-{}.{}".format(*sys.version_info):
        script(tmp_path / venv / "bin" / "pip", 'echo pip "$@"')
        script(tmp_path / venv / "bin" / "pytest", f"printenv {' '.join(THREAD_VARIABLES)}")

    def make(*words):
        command = ["make", "-s", f"PYTHON={sys.executable}", *words]
        environment = {"PATH": os.environ["PATH"]}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert "-c constraints.txt" in make("test")
    for _ in range(2):
        output = make("PINS=", "test")
        assert "--upgrade-strategy eager" in output and "constraints" not in output
    assert make("test").split() == ["1"] * len(THREAD_VARIABLES)


def test_the_newest_python_is_found_on_path_and_in_pyenv(root, tmp_path):
    for tool in "sort", "tail", "cut":
        (tmp_path / tool).symlink_to(shutil.which(tool))

    def newest():
        command = [shutil.which("bash"), root / ".ci" / "newer-python", "3.11"]
        environment = {"PATH": str(tmp_path), "PYENV_ROOT": str(tmp_path / "pyenv")}
        return subprocess.check_output(command, env=environment, text=True).strip()

    script(tmp_path / "python3.15", "exit 127")  # the shim of an inactive version
    assert newest() == ""
    script(tmp_path / "python3.13", "echo 3.13.2 on the path")
    assert newest() == "on the path"
    script(tmp_path / "pyenv/versions/3.13.10/bin/python3", "echo 3.13.10 in pyenv")
    assert newest() == "in pyenv"
