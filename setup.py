"""The packages, and the controller's extension. All else is in pyproject.toml."""

import os
import zlib
from pathlib import Path

from setuptools import Extension, find_packages, setup

PACKAGES = ("tracks", "pwa", "mpqp", "lookup", "railmpc")
EXAMPLES = "railmpc.example_files"

sources = sorted(path for path in Path("lookup/c").rglob("*") if path.suffix in (".c", ".h"))
setup(
    packages=[*find_packages(include=[f"{name}*" for name in PACKAGES]), EXAMPLES],
    package_dir={EXAMPLES: "examples"},
    # An editable install's import hook would lose to any folder named like a package. A path entry does not.
    options={"editable_wheel": {"mode": "compat"}},
    ext_modules=[
        Extension(
            "lookup._native",
            ["lookup/c/binding/module.c"],
            depends=[path.as_posix() for path in sources],
            define_macros=[("RAILMPC_BUILD", str(zlib.crc32(b"".join(map(Path.read_bytes, sources))) >> 1))],
            # A fused multiply-add would put a state on a jump of the law on the other side from numpy's.
            extra_compile_args=[] if os.name == "nt" else ["-ffp-contract=off"],
        )
    ],
)
