"""Installs the project into `.venv` at the tested versions: `demo` what the demo needs, `all` every extra but postgres.

An old Python must get as far as being refused, so this uses no new syntax.
"""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

PYTHON, CONSTRAINTS = ".venv/bin/python", "constraints.txt"
PIP = (PYTHON, "-m", "pip")


def check_python(version):
    """Exit unless this version, a tuple, is one that `requires-python` allows."""
    allowed = re.search(r'requires-python = "(.*)"', Path("pyproject.toml").read_text(encoding="utf-8")).group(1)
    bounds = {sign: tuple(map(int, number.split("."))) for sign, number in re.findall(r"([<>!]=?)([\d.]+)", allowed)}
    if not bounds[">="] <= version < bounds["<"] or version == bounds.get("!="):
        sys.exit(
            f"This needs Python {allowed}, and {sys.executable} is {'.'.join(map(str, version))}. "
            "Remove .venv if it is there, and name another: make demo PYTHON=python3.11"
        )


def install_for_demo():
    # On Linux, XGBoost comes with CUDA and NCCL, over 400 MB. Its makers' build without them has the same files.
    version = re.search(r"^xgboost==(.*)", Path(CONSTRAINTS).read_text(encoding="utf-8"), re.MULTILINE).group(1)
    small = sys.platform == "linux" and not is_installed("xgboost")
    install("--editable", ".[live]", "numba", "xgboost-cpu==" + version if small else "xgboost")


def install_all():
    if is_installed("xgboost-cpu"):  # removing either build takes the files of both
        subprocess.check_call([*PIP, "uninstall", "--yes", "--quiet", "xgboost-cpu", "xgboost"])
    install("--editable", ".[train,live,cluster,dev]", left_to_pip=["torch"])  # whose settings may choose its build
    # On all cores. Like pip, pass over the files that libraries ship for other Python versions.
    subprocess.call([PYTHON, "-m", "compileall", "-qq", "-j", "0", "-x", "/tests/", ".venv/lib", "ride_pipeline"])


def is_installed(name):
    return any(Path(".venv").glob(f"lib/*/site-packages/{name.replace('-', '_')}-*.dist-info"))


def install(*requirements, left_to_pip=()):
    """Install with uv, which is several times as quick as pip. If that fails, pip does it all."""
    pip = [*PIP, "install", "--no-compile", "--constraint", CONSTRAINTS]
    uv = [PYTHON, "-m", "uv", "pip", "install", "--python", PYTHON, "--constraint", CONSTRAINTS]
    environment = uv_environment(subprocess.check_output([*PIP, "config", "list"], encoding="utf-8"))
    if environment is not None and subprocess.call([*pip, "--quiet", "uv"]) == 0:
        uv += ["--excludes", "-"] if left_to_pip else []
        if subprocess.run([*uv, *requirements], input="\n".join(left_to_pip).encode(), env=environment).returncode == 0:
            requirements = left_to_pip
    if requirements:
        subprocess.check_call([*pip, *requirements])


def uv_environment(pip_config):
    """The environment that gives uv the index and certificates of `pip config list`. None if pip uses no index."""
    settings = {}
    for section in ("global", "install", ":env:"):  # each overrides those before it
        for name, value in re.findall(rf"^{section}\.([\w-]+)=(.*)", pip_config, re.MULTILINE):
            settings[name] = ast.literal_eval(value)
    if settings.get("no-index", "no").lower() in ("1", "true", "yes", "on"):
        return None
    names = {"index-url": "UV_DEFAULT_INDEX", "cert": "SSL_CERT_FILE", "proxy": "HTTPS_PROXY"}
    return {**{variable: settings[name] for name, variable in names.items() if name in settings}, **os.environ}


if __name__ == "__main__":
    check_python(tuple(sys.version_info[:3]))
    try:
        if not (Path(PYTHON).exists() and is_installed("pip")):
            subprocess.check_call([sys.executable, "-m", "venv", ".venv"])
        {"demo": install_for_demo, "all": install_all}[sys.argv[1]]()
    except subprocess.CalledProcessError as error:
        sys.exit("The install stopped at: " + " ".join(error.cmd))
