"""Postgres servers for the tests and benchmarks.

`python -m tests.postgres_server` installs conda-forge's builds of the versions that the tests ask for.
Without them, the system's own Postgres stands in for every version.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

OLDER, NEWER = 16, 18

# Postgres refuses to run as root, and the user that runs it instead may not see into root's home.
_IS_ROOT = os.geteuid() == 0
_AS_OWNER = {"user": "nobody", "extra_groups": []} if _IS_ROOT else {}
_BUILDS = Path("/var/cache" if _IS_ROOT else Path.home() / ".cache", "cqa-postgres")
_MISSING = (
    "no Postgres server is installed: install micromamba, mamba or conda and run `make test`, or install "
    "your system's postgresql package. CQA_TEST_ENGINES=duckdb runs the tests without it"
)


class Server:
    """A running server on a Unix socket only. Given a `primary`, it is a streaming replica of that."""

    def __init__(self, version, primary=None):
        self._programs = programs(version)
        # A socket's path has about 100 characters at most, which rules out pytest's folders.
        self.socket_folder = Path(tempfile.mkdtemp(prefix="cqa-postgres-"))
        self.data = self.socket_folder / "data"
        self.url = f"postgresql://postgres@/postgres?host={quote(str(self.socket_folder))}"
        try:
            self._start(primary)
        except BaseException:
            self.stop()
            raise

    def _start(self, primary):
        if _IS_ROOT:
            shutil.chown(self.socket_folder, _AS_OWNER["user"])
        if primary:
            self._run("pg_basebackup", "-d", primary.url, "--write-recovery-conf", "-c", "fast", "--no-sync")
        else:
            self._run("initdb", "-U", "postgres", "--auth=trust", "-E", "UTF8", "--no-locale", "--no-sync")
        with open(self.data / "postgresql.conf", "a") as settings:
            settings.write(f"listen_addresses = ''\nunix_socket_directories = '{self.socket_folder}'\n")
        self._run("pg_ctl", "start", "--wait", "--log", self.socket_folder / "log")

    def _run(self, program, *arguments):
        done = subprocess.run(
            [self._programs / program, "-D", self.data, *arguments],
            cwd=self.socket_folder,
            # PGPORT and its like are meant for the user's own server.
            env={name: value for name, value in os.environ.items() if not name.startswith("PG")},
            capture_output=True,
            text=True,
            **_AS_OWNER,
        )
        if done.returncode:
            log = self.socket_folder / "log"
            raise RuntimeError(f"{program} failed: {done.stderr}{log.read_text() if log.exists() else ''}")

    def stop(self):
        """Stop the server and delete its data."""
        if (self.data / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "--mode=immediate")
        shutil.rmtree(self.socket_folder)


def programs(version):
    """The folder that holds `initdb` and `pg_ctl`."""
    debian = sorted(Path("/usr/lib/postgresql").glob("[1-9][0-9]/bin"), reverse=True)
    on_path = [Path(found).resolve().parent] if (found := shutil.which("initdb")) else []
    for folder in (_BUILDS / str(version) / "bin", *on_path, *debian):
        if (folder / "initdb").exists():
            return folder
    raise RuntimeError(_MISSING)


def install():
    installer = next(filter(shutil.which, ("micromamba", "mamba", "conda")), None)
    for version in (OLDER, NEWER):
        prefix = _BUILDS / str(version)
        if installer and not (prefix / "bin" / "initdb").exists():
            source = ["--override-channels", "-c", "conda-forge", f"postgresql={version}"]
            if subprocess.run([installer, "create", "-q", "-y", "-p", prefix, *source]).returncode:
                print(f"{installer} could not install Postgres {version}", file=sys.stderr)


if __name__ == "__main__":
    install()
