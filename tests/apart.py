"""Run code in a process of its own, for faults that would end the test run itself."""

import os
import subprocess
import sys
import textwrap


def run_apart(code, folder=None, **variables):
    """What the code prints. It fails if the process raises or dies."""
    command = [sys.executable, "-c", "import numpy as np, workbench as wb\n" + textwrap.dedent(code)]
    done = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, timeout=900)
    assert done.returncode == 0, done.stderr.decode(errors="replace")[-3000:]
    return done.stdout.decode(errors="replace")
