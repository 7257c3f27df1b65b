"""Install outside the checkout, from a built wheel and from a git URL, and run the README's example in each.

Run it as `python tests/check_install.py`. It needs git and a package index, so pytest does not collect it.
The wheel holds the working tree, and the git URL the last commit.
"""

import os
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```\s*^```text\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run(*command: str | Path, cwd: Path) -> str:
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def check(label: str, requirement: str, folder: Path) -> None:
    venv.create(folder, with_pip=True)
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    run(python, "-m", "pip", "install", "-q", "--no-compile", requirement, cwd=folder)

    package = Path(run(python, "-I", "-c", "import genocop; print(genocop.__file__)", cwd=folder).strip())
    if not package.resolve().is_relative_to(folder):
        sys.exit(f"{label}: genocop was imported from {package}, outside the new environment")
    if not package.with_name("py.typed").exists():
        sys.exit(f"{label}: py.typed is missing")

    # No extra is installed here.
    run(python, "-I", "-c", "from genocop import *; import genocop.integrations", cwd=folder)

    code, expected = EXAMPLE.findall((ROOT / "README.md").read_text(encoding="utf-8"))[0]
    printed = run(python, "-I", "-c", code, cwd=folder)
    if printed != expected:
        sys.exit(f"{label}: the README's example printed {printed!r}, not {expected!r}")
    print(f"{label}: {printed}", end="", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", scratch, ROOT, cwd=scratch)
        (wheel,) = scratch.glob("*.whl")
        check("from a wheel", str(wheel), scratch / "wheel")
        check("from a git URL", f"git+{ROOT.as_uri()}", scratch / "git")


if __name__ == "__main__":
    main()
