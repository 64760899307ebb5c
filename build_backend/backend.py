"""Setuptools' build backend, with two things that `pyproject.toml` can't say."""

import os
import platform
import shutil
import sys
import tempfile
from pathlib import Path

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403 - the hooks that stay as they are

Settings = dict[str, str | list[str] | None] | None

# As the markers in pyproject.toml have it.
HAS_LIBRARY = sys.platform == "linux" and platform.machine() in ("x86_64", "aarch64")


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:
    """A linker, where the system has none. It is a large download."""
    needs_linker = HAS_LIBRARY and not shutil.which("ld")
    return ["ziglang==0.17.1"] * needs_linker


def prepare_metadata_for_build_editable(
    metadata_directory: str, config_settings: Settings = None
) -> str:
    """An editable install compiles at run time, and so needs numba on every platform."""
    name = build_meta.prepare_metadata_for_build_editable(metadata_directory, config_settings)
    file, key = Path(metadata_directory, name, "METADATA"), "\nRequires-Dist: "
    file.write_text(file.read_text("utf-8").replace(key, f"{key}numba>=0.61{key}", 1), "utf-8")
    return name


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    with tempfile.TemporaryDirectory() as folder:
        name = prepare_metadata_for_build_editable(folder, config_settings)
        return build_meta.build_editable(
            wheel_directory, config_settings, os.path.join(folder, name)
        )
