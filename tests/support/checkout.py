import shutil
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]


def copy_checkout(target):
    """What a fresh clone would hold of the package, with any changes that are not yet committed."""
    built = shutil.ignore_patterns("__pycache__", "*.so")
    for folder in ("arcnc_net", "deploy", "topologies"):
        shutil.copytree(CHECKOUT / folder, target / folder, symlinks=True, ignore=built)
    for pattern in ("*.toml", "*.py", "*.in", "*.md", "*.yml", "LICENSE", ".dockerignore"):
        for path in CHECKOUT.glob(pattern):
            shutil.copy(path, target)
    return target
