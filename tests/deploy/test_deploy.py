"""What can drift between deploy/ and the code. Needs neither Docker nor SLURM."""

import importlib.util
import os
import re
import shlex
import shutil
import stat
import time
import tomllib
from pathlib import Path

import dask.config
import pytest
import typer
import yaml
from dask.utils import parse_bytes
from distributed.cli import dask_scheduler, dask_worker
from packaging.requirements import Requirement

from matchsieve import cli
from matchsieve.cluster.host import _SETTINGS as LOCAL_SETTINGS

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DOCKERFILE, GUIDE = (DEPLOY / "Dockerfile").read_text(), (DEPLOY / "README.md").read_text()
COMPOSE = yaml.safe_load(re.sub(r"\$\{\w+:-(.*?)\}", r"\1", (DEPLOY / "compose.yaml").read_text()))
DASKJOB, POLICY = yaml.safe_load_all((DEPLOY / "daskjob.yaml").read_text())
PODS = {"job": DASKJOB["spec"]["job"], **DASKJOB["spec"]["cluster"]["spec"]}
CONTAINERS = {role: pod["spec"]["containers"][0] for role, pod in PODS.items()}

needs_openssl = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is absent")


def parsed(words):
    """The options of a command line, as the real program reads them."""
    program, verb, *arguments = words
    commands = {
        "dask": {"scheduler": dask_scheduler.main, "worker": dask_worker.main},
        "matchsieve": typer.main.get_command(cli.app).commands,
    }
    options = commands[program][verb].make_context(verb, arguments).params
    # Dask takes unknown options for those of a preload script.
    assert not options.get("preload_argv")
    return options


def assert_memory_settings_match_local_cluster(text):
    found = dask.config.collect_env(dict(re.findall(r"(DASK_\w+)=(\S+)", text)))
    wanted = {key: value for key, value in LOCAL_SETTINGS.items() if ".worker.memory." in key}
    assert wanted
    assert {key: dask.config.get(key, config=found) for key in wanted} == wanted


def test_pins_are_exact_and_satisfy_the_project():
    lines = [line for line in (DEPLOY / "constraints.txt").read_text().splitlines() if line[0] != "#"]
    pins = dict(re.fullmatch(r"([\w.-]+)==([\w.]+)", line.lower()).groups() for line in lines)
    for needed in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["s3"]):
        assert pins[needed.name.lower()] in needed.specifier


def test_the_build_context_holds_what_the_image_copies():
    copied = {
        path for line in re.findall(r"^COPY (?!--)(.*) \S+$", DOCKERFILE, re.M) for path in line.split()
    }
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))
    assert all((ROOT / path).exists() for path in copied)


def test_the_image_is_not_root_and_has_the_project_version():
    assert int(re.findall(r"^USER (\d+)", DOCKERFILE, re.M)[-1]) > 0
    images = {part["image"] for part in [*COMPOSE["services"].values(), *CONTAINERS.values()]}
    assert images | set(re.findall(r"-t (\S+)", DOCKERFILE + GUIDE)) == {f"matchsieve:{PROJECT['version']}"}


def test_no_volume_hides_the_built_kernels_and_temporary_files_have_room():
    built, lacking = (
        re.search(rf"{name}=(\S+)", DOCKERFILE)[1] for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    )
    mounts = [[mount["mountPath"] for mount in part["volumeMounts"]] for part in CONTAINERS.values()]
    for service in COMPOSE["services"].values():
        mounts.append([*service["tmpfs"], *(volume.partition(":")[2] for volume in service["volumes"])])
    for paths in mounts:
        assert {"/tmp", lacking} <= set(paths)
        assert not any(map(Path(built).is_relative_to, paths))


@pytest.mark.parametrize("text", [DOCKERFILE, GUIDE], ids=["image", "guide"])
def test_workers_never_pause(text):
    assert_memory_settings_match_local_cluster(text)


def test_compose_commands_agree_with_its_settings_and_publish_nothing():
    services = COMPOSE["services"]
    scheduler, worker = (parsed(shlex.split(services[name]["command"])) for name in ("scheduler", "worker"))
    assert parse_bytes(worker["memory_limit"]) == parse_bytes(services["worker"]["mem_limit"] + "iB")
    for service in services.values():
        assert service["environment"]["DASK_SCHEDULER_ADDRESS"] == f"tcp://scheduler:{scheduler['port']}"
        assert not {"ports", "network_mode", "container_name"} & set(service)


def test_daskjob_commands_agree_with_its_settings():
    options = {role: parsed(container["args"]) for role, container in CONTAINERS.items()}
    limit = CONTAINERS["worker"]["resources"]["limits"]["memory"]
    assert parse_bytes(options["worker"]["memory_limit"]) == parse_bytes(limit)
    service = PODS["scheduler"]["service"]
    assert int(options["scheduler"]["port"]) == service["ports"][0]["port"]
    for labels in service["selector"], POLICY["spec"]["podSelector"]["matchLabels"]:
        assert labels["dask.org/cluster-name"] == DASKJOB["metadata"]["name"]


def test_the_guides_commands_parse(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "cert.pem", "key.pem":
        Path(name).touch()
    text = GUIDE.replace("$TLS", re.search(r'TLS="(.*)"', GUIDE)[1])
    lines = re.findall(r"^(?:docker compose run --rm )?((?:dask|matchsieve) .*?)(?: &)?$", text, re.M)
    assert len(lines) >= 6
    assert all(parsed(shlex.split(line)) for line in lines)


@pytest.fixture(scope="module")
def slurm():
    spec = importlib.util.spec_from_file_location("slurm_launcher", DEPLOY / "slurm.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Puts a shell script on PATH, in place of one of SLURM's commands."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def write(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return write


@pytest.fixture
def on_loopback(slurm, monkeypatch):
    # The usual key takes seconds to make.
    quick = slurm.MAKE_CERTIFICATE.replace("rsa:3072", "ec -pkeyopt ec_paramgen_curve:P-256")
    monkeypatch.setattr(slurm, "MAKE_CERTIFICATE", quick)
    with dask.config.set({"jobqueue.slurm.scheduler-options": {"host": "127.0.0.1"}}):
        yield


def test_the_guide_makes_its_certificate_as_the_launcher_does(slurm):
    assert slurm.MAKE_CERTIFICATE in GUIDE


@needs_openssl
def test_a_launch_submits_the_job_script_runs_and_cleans_up(slurm, program, on_loopback, monkeypatch):
    def run_command(arguments):
        seen.update(parsed(["matchsieve", "run", *arguments]))
        script = Path("job.sh").read_text()
        worker.update(parsed(["dask", "worker", *shlex.split(script.partition("dask_worker")[2])]))
        assert stat.S_IMODE(Path(seen["tls_key"]).parent.stat().st_mode) == 0o700
        return 1

    seen, worker = {}, {}
    monkeypatch.setattr(slurm, "run_command", run_command)
    program("sbatch", '[ "$1" = --test-only ] || cp "$1" job.sh; echo Submitted batch job 7')
    program("scancel", 'echo "$1" >> cancelled')
    arguments = shlex.split(re.search(r"python deploy/slurm.py (.*)", GUIDE)[1])
    assert slurm.main([*arguments, "--jobs=1", "--directive=--qos=long", "--wait=5"]) == 1

    script = Path("job.sh").read_text()
    directives = set(re.findall(r"^#SBATCH (.*)", script, re.M))
    assert {"--cpus-per-task=8", "--mem=32G", "-t 08:00:00", "--qos=long"} <= directives
    assert_memory_settings_match_local_cluster(script)
    assert (int(worker["n_workers"]), worker["nthreads"]) == (8, 1)
    assert parse_bytes(worker["memory_limit"]) == 4 * 2**30
    assert (seen["source"], seen["maximize"], seen["wait"]) == ("costs.zarr", False, 5)
    assert worker["scheduler"] == seen["scheduler"]
    assert seen["scheduler"].startswith("tls://127.0.0.1:")
    assert set(Path("cancelled").read_text().split()) == {"7"}
    assert not Path(seen["tls_key"]).exists()


@needs_openssl
def test_a_refused_job_gives_slurms_reason(slurm, program, on_loopback, capsys):
    program("sbatch", "echo invalid partition >&2; exit 1")
    assert slurm.main(["in.zarr", "out.zarr"]) == 2
    assert "invalid partition" in capsys.readouterr().err


@pytest.mark.parametrize("option", ["--detach", "--workers=2", "--scheduler-file=x", "--no-such-option"])
def test_unusable_options_are_refused_before_anything_starts(slurm, option, tmp_path, capsys):
    assert slurm.main(["in.zarr", "out.zarr", option, f"--logs={tmp_path / 'logs'}"]) == 2
    assert option.partition("=")[0] in capsys.readouterr().err
    assert not (tmp_path / "logs").exists()


@pytest.mark.parametrize(
    ("squeue", "ended"), [("echo 7; echo 9", False), ("echo 9", True), ("true", True), ("exit 1", False)]
)
def test_jobs_have_ended_only_when_slurm_says_so(slurm, program, squeue, ended):
    program("squeue", squeue)
    assert slurm.have_ended({"7", "8"}) is ended


def test_the_run_is_interrupted_once_its_jobs_have_ended(slurm, program, monkeypatch):
    program("squeue", "true")
    signals = []
    monkeypatch.setattr(slurm, "POLL_SECONDS", 0.01)
    monkeypatch.setattr(slurm.os, "kill", lambda *sent: signals.append(sent))
    with slurm.interrupt_when_ended({"7"}) as ended:
        assert ended.wait(10)
        deadline = time.monotonic() + 10
        while not signals and time.monotonic() < deadline:
            time.sleep(0.01)
    assert signals == [(os.getpid(), slurm.signal.SIGINT)]
