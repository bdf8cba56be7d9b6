"""Starts QGIS programs in an empty profile. As a script, runs one desktop_*.py suite inside the real desktop.

    /usr/bin/python3 tests/desktop/launch.py desktop_dialog

CHS_BUILD names the build folder, CHS_QGIS the desktop program, and CHS_SCREENSHOTS a folder to keep screenshots in.
A release runs desktop_install on Windows and macOS too.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("CHS_BUILD", HERE.parent.parent / "build"))
PLUGINS = BUILD / "plugins"
SAMPLES = PLUGINS / "changeofsupport/samples"
PACKAGE = (BUILD / "package.txt").read_text(encoding="utf-8")
LINUX = sys.platform == "linux"
# These install the plugin themselves.
WITHOUT_PLUGIN = ("desktop_install", "desktop_repository")

# These keep QGIS off the network.
SETTINGS = r"""[PythonPlugins]
{enabled}
processing=true
db_manager=false
MetaSearch=false

[auth]
use_password_helper=false

[fonts]
downloadMissingFonts=false

[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true

[app]
news-feed\items\httpsfeedqgisorg\disabled=true
plugin_installer\checkOnStart=false
plugin_repositories\official\url=https://plugins.qgis.org/plugins/plugins.xml
plugin_repositories\official\enabled=false

[locale]
overrideFlag=true
userLocale={locale}

[plugin-manager]
automatically-check-for-updates=false

[qgis]
checkVersion=false
askToSaveProjectChanges=false
"""


def environment(profile, plugins=PLUGINS, locale="en_US"):
    """The variables of a QGIS that keeps its settings in `profile` and finds further plugins in `plugins`."""
    settings = Path(profile, "profiles/default", "qgis.org" if sys.platform == "darwin" else "QGIS")
    if not settings.exists():
        settings.mkdir(parents=True)
        switch = "changeofsupport=true" if plugins else ""
        for name in ("QGIS3.ini", "QGIS4.ini"):
            (settings / name).write_text(SETTINGS.format(enabled=switch, locale=locale))
    return os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "HOME": str(profile),
        "TMPDIR": str(profile),
        "LC_ALL": "C.UTF-8",
        "XDG_RUNTIME_DIR": str(profile),
        "PYTHONDONTWRITEBYTECODE": "1",
        "QGIS_CUSTOM_CONFIG_PATH": str(profile),
        "QGIS_PLUGINPATH": str(plugins or settings),
        "QT_QPA_PLATFORM": "offscreen",
    }


def qgis_process(arguments, variables):
    program = shutil.which("qgis_process", path=variables["PATH"])
    # Debian 12 wraps the program in a script that adds an option which it rejects.
    program = shutil.which(f"{program}.bin") or program
    return subprocess.run([program, *map(str, arguments)], env=variables, capture_output=True, text=True, timeout=300)


def run_in_desktop(suite):
    """0 if the suite passed and QGIS then closed in good order."""
    with tempfile.TemporaryDirectory() as profile:
        verdict = Path(profile, "verdict")
        # On Windows the desktop has no standard error, and sets PYTHONPATH itself.
        log = Path(profile, "log")
        log.touch()
        start = Path(profile, "start.py")
        start.write_text(f"import sys\nsys.path.insert(0, {str(HERE)!a})\nimport driver\ndriver.start()\n")
        variables = environment(profile, None if suite in WITHOUT_PLUGIN else PLUGINS)
        variables |= {"CHS_SUITE": suite, "CHS_VERDICT": str(verdict), "CHS_LOG": str(log)}
        variables["QT_QPA_PLATFORM"] = {"win32": "windows", "darwin": "cocoa"}.get(sys.platform, "xcb")
        command = ["xvfb-run", "-a", "-s", "-screen 0 1400x900x24"] if LINUX else []
        command += [os.environ.get("CHS_QGIS", "qgis"), "--nologo", "--noversioncheck"]
        command += ["--profiles-path", profile, "--code", str(start)]
        with subprocess.Popen(command, env=variables, start_new_session=True) as desktop:
            try:
                status = desktop.wait(timeout=400)
            except subprocess.TimeoutExpired:
                if LINUX:
                    os.killpg(desktop.pid, signal.SIGKILL)
                desktop.kill()
                status = "none, because it hung"
        sys.stdout.buffer.write(log.read_bytes())
        passed = verdict.exists() and verdict.read_text() == "passed"
        print(f"The suite {'passed' if passed else 'did not pass'}. The exit status of QGIS was {status}.")
        return 0 if passed and status == 0 else 1


if __name__ == "__main__":
    sys.exit(run_in_desktop(sys.argv[1]))
