"""The `volstream` command, which is also `python -m volstream`."""

import os
import sys
from importlib import import_module
from pathlib import Path

from volstream import _shadowing


def main() -> None:
    """Where the user has an `app` or an `engine` on the path, ours go first, for child processes too."""
    if _shadowing("app") or _shadowing("engine"):
        home = str(Path(__file__).parents[1])
        sys.path.insert(0, home)
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")]))
    import_module("app.cli.main").main()


if __name__ == "__main__":
    main()
