"""What a page was made with."""

from importlib.metadata import version
from platform import python_version

from maintopt.version import __version__


def versions(*libraries: str) -> str:
    own = [f"maintopt {__version__}", f"Python {python_version()}"]
    return ", ".join(own + [f"{name} {version(name)}" for name in libraries])
