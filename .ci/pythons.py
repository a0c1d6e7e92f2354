"""Print the paths of the oldest and the newest Python on this machine that the project allows.

It looks on the PATH, and among pyenv's versions if pyenv is there. Pre-releases do not count.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

# It fails in a Python that cannot make a virtual environment, as Debian's may not.
DESCRIBE = "import ensurepip, sys; print(*sys.version_info[:4]); print(sys.executable)"


def output_of(*command: str) -> str:
    """Return what a command prints, or nothing if it fails."""
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return done.stdout.strip() if done.returncode == 0 else ""


def candidates() -> list[Path]:
    folders = [Path(folder) for folder in os.get_exec_path()]
    if shutil.which("pyenv"):
        root = Path(output_of("pyenv", "root"))
        folders = [*root.glob("versions/*/bin"), *(f for f in folders if f != root / "shims")]
    paths = [path for folder in folders for path in folder.glob("python3*")]
    return [path for path in paths if re.fullmatch(r"python3(\.\d+)?", path.name) and path.exists()]


def main() -> None:
    project = (Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8")
    lowest = re.findall(r'requires-python = ">=3\.(\d+)"', project)[0]
    found: dict[tuple[int, ...], str] = {}
    for path in dict.fromkeys(path.resolve() for path in candidates()):
        described, _, executable = output_of(str(path), "-c", DESCRIBE).partition("\n")
        if described.endswith("final"):
            version = tuple(map(int, described.split()[:3]))
            if version >= (3, int(lowest)):
                found.setdefault(version, executable)
    if not found:
        sys.exit(f"There is no Python 3.{lowest} or later here. Install one, with its venv module.")
    print(found[min(found)], found[max(found)], sep="\n")


if __name__ == "__main__":
    main()
