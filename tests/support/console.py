"""The `console` blocks of a page: commands after "$ ", each followed by what it prints."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support.corpus import ROOT

BLOCK = re.compile(r"```console\n(.*?)```", re.S)


def steps(page):
    parts = [part for block in BLOCK.findall(page) for part in re.split(r"(?m)^\$ ", block)[1:]]
    return [part.split("\n", 1) for part in parts]


def printed(commands, folder):
    """In one shell, in a folder that looks like a clone."""
    for name in ("docs", "jsymm"):
        (folder / name).symlink_to(ROOT / name)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = "set -e; exec 2>&1\n" + "".join(f"{command}\nprintf '\\f'\n" for command in commands)
    environment = os.environ | {"PATH": path, "OMP_NUM_THREADS": "1"}
    done = subprocess.run(
        ["bash", "-c", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    return done.stdout.split("\f")[:-1]
