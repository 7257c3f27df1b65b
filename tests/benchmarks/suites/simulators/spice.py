"""One run of ngspice."""

import re
import shutil
import subprocess

if not shutil.which("ngspice"):
    raise SystemExit("the circuits need ngspice: apt-get install ngspice")


def printed(netlist):
    """The lines `name = number` that it prints. A measurement that failed is missing."""
    done = subprocess.run(["ngspice", "-b", "-n"], input=netlist, capture_output=True, text=True, check=False)
    return {name: float(value) for name, value in re.findall(r"(?m)^(\w+)\s*=\s*(-?\d\S*)", done.stdout)}
