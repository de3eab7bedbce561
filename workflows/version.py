"""Which cuffless this is."""

from importlib.metadata import PackageNotFoundError, version


def software_version() -> str:
    try:
        return f"cuffless {version('cuffless')}"
    except PackageNotFoundError:
        return "cuffless (not installed)"
