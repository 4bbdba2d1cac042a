"""The one step of the build that `pyproject.toml` cannot state: compile the kernels into the wheel."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

SHIP = "from ehsp.portfolio.warmup import ship_every_stage; ship_every_stage()"


def objects_of(build: build_py) -> Path:
    return Path(build.build_lib, "ehsp", "kernels", "objects")


class BuildWithKernels(build_py):
    """Where this is left out or fails, the package still works: it compiles on first use."""

    def run(self) -> None:
        # Otherwise files of an earlier build would stay, and so would any whose clock says that they are newer.
        shutil.rmtree(Path(self.build_lib, "ehsp"), ignore_errors=True)
        super().run()
        if self.editable_mode or os.environ.get("EHSP_BUILD_KERNELS") == "0":
            return
        environment = os.environ | {"EHSP_KERNELS": "fast", "PYTHONDONTWRITEBYTECODE": "1"}
        environment.pop("PYTHONSAFEPATH", None)
        if subprocess.run([sys.executable, "-c", SHIP], cwd=self.build_lib, env=environment).returncode:
            shutil.rmtree(objects_of(self), ignore_errors=True)
            self.warn("the kernels could not be built now, so they will compile on first use")


class WheelForAnyPython(bdist_wheel):
    """The objects are machine code, but know nothing of Python."""

    def get_tag(self) -> tuple[str, str, str]:
        has_objects = objects_of(self.get_finalized_command("build_py")).is_dir()
        return "py3", "none", super().get_tag()[2] if has_objects else "any"


class WithMachineCode(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(distclass=WithMachineCode, cmdclass={"build_py": BuildWithKernels, "bdist_wheel": WheelForAnyPython})
