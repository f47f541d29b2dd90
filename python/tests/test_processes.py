"""Launchers, progress and interruptions."""

import itertools
import os
import pty
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import pytest

import condensate
from condensate._process import follow, stop
from condensate._progress import Progress

LINE = {"equation": {"potential": "x^2/2", "beta": 0}}
TRAP = '[equation]\npotential = "x^2/2"\nbeta = 400\n[domain]\nbox = [[-16, 16]]\n'
TRAP += "[discretization]\ndegree = 8\ncells = 40\n[solver]\nmax_iterations = 100000000\n"
# With so short a step the run outlasts any test, however fast the machine is.
ENDLESS = TRAP + 'method = "gfdn"\ntau = 1e-7\n'


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def processes_here():
    """The other processes that work in this test's folder."""
    return [
        link.parent.name
        for link in Path("/proc").glob("[0-9]*/cwd")
        if link.parent.name != str(os.getpid()) and points_here(link)
    ]


def points_here(link):
    try:
        return os.readlink(link).startswith(os.getcwd())
    except OSError:
        return False


def start_endless(ranks, stderr):
    Path("trap.toml").write_text(ENDLESS)
    # A test that runs in the background inherits an ignored Ctrl-C.
    script = "import condensate, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    script += f"condensate.solve('trap.toml', ranks={ranks})"
    return subprocess.Popen([sys.executable, "-c", script], stderr=stderr, start_new_session=True)


def has_iterated():
    history = Path("trap.out/history.csv")
    return history.exists() and "\n3," in history.read_text()


def goes_on(ranks):
    Path("trap.toml").write_text(TRAP)
    result = condensate.solve("trap.toml", ranks=ranks)
    assert result.summary["resumed_from_iteration"] >= 3
    assert result.chemical_potential == pytest.approx(35.57746, abs=5e-5)  # the paper's model problem 2
    return result


@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_in_a_terminal_leaves_a_checkpoint_and_no_process(ranks):
    screen, terminal = pty.openpty()
    python, seen = start_endless(ranks, terminal), b""
    os.close(terminal)
    try:
        while b"\rstep 3 " not in seen:
            seen += os.read(screen, 4096)
        os.killpg(python.pid, signal.SIGINT)
        while b"KeyboardInterrupt" not in seen:
            seen += os.read(screen, 4096)
        assert python.wait(300) == -signal.SIGINT
    finally:
        python.kill()
        os.close(screen)
    # Open MPI's helper of a lone rank ends just after it.
    wait_for(lambda: not processes_here())
    unbroken = condensate.solve("trap.toml", set={"solver.method": "auto"})
    assert goes_on(ranks).energy == pytest.approx(unbroken.energy, rel=1e-12)


@pytest.mark.slow
def test_a_notebook_s_stop_button_and_the_very_same_call(monkeypatch):
    from jupyter_client.manager import start_new_kernel

    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    equation = "{'potential': lambda x: x**2/2, 'beta': 400}"
    # These steps are so short that the run takes thousands.
    solver = "{'method': 'gfdn', 'tau': 1e-3, 'max_iterations': 1e6}"
    problem = f"dict(equation={equation}, solver={solver}, domain={{'box': [-16, 16]}}, discretization=grid)"
    call = f"import condensate; grid = dict(degree=8, cells=40); r = condensate.solve({problem}, ranks=2, output=%r)"
    manager, kernel = start_new_kernel()
    try:
        asked = kernel.execute(call % "trap.out")
        wait_for(has_iterated)
        manager.interrupt_kernel()
        replies = iter(lambda: kernel.get_shell_msg(timeout=300), None)
        reply = next(reply for reply in replies if reply["parent_header"]["msg_id"] == asked)
        assert reply["content"]["ename"] == "KeyboardInterrupt"
        assert processes_here() == [str(manager.provisioner.pid)]
        for output in ["trap.out", "unbroken.out"]:
            assert kernel.execute_interactive(call % output, timeout=600)["content"]["status"] == "ok"
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel()
    resumed, unbroken = map(condensate.open, ["trap.out", "unbroken.out"])
    assert 3 <= resumed.summary["resumed_from_iteration"] < resumed.summary["iterations"]
    assert resumed.chemical_potential == pytest.approx(unbroken.chemical_potential, rel=1e-10)


def test_a_job_does_not_outlive_a_killed_python():
    python = start_endless(2, subprocess.DEVNULL)
    try:
        wait_for(has_iterated)
    finally:
        python.kill()
        python.wait()
    wait_for(lambda: not processes_here())
    goes_on(1)


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"SLURM_JOB_ID": "7"}, "-n 3"),
        ({"SLURM_JOB_ID": "7", "SLURM_STEP_ID": "0"}, "--overlap -n 3"),
        ({"CONDENSATE_LAUNCHER": "srun '--mpi=pmi2'"}, "--mpi=pmi2 -n 3"),
    ],
)
def test_a_job_takes_srun_whose_failure_is_shown(variables, words, monkeypatch, tmp_path):
    """This srun only repeats its arguments. scripts/test-jobs has the real one."""
    (tmp_path / "srun").write_text('#!/bin/sh\necho "refused: $*" >&2\nexit 1\n')
    (tmp_path / "srun").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(condensate.Error, match=f"srun ended with the status 1.*\nrefused: {words} /.* solve "):
        condensate.solve(LINE, ranks=3)


@pytest.mark.parametrize(("tasks", "left"), [("1", ""), ("3", "4 4 cpu=4")])
def test_ranks_divide_the_cpus_of_a_job_with_fewer_tasks(tasks, left, monkeypatch, tmp_path):
    shares = {"SLURM_CPUS_PER_TASK": "4", "SRUN_CPUS_PER_TASK": "4", "SLURM_TRES_PER_TASK": "cpu=4"}
    (tmp_path / "srun").write_text(f"#!/bin/sh\necho has ${' $'.join(shares)} each >&2\nexit 1\n")
    (tmp_path / "srun").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    for name, value in {"SLURM_JOB_ID": "7", "SLURM_NTASKS": tasks, **shares}.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(condensate.Error, match=" ".join(["has", *left.split(), "each"])):
        condensate.solve(LINE, ranks=3)


def test_a_missing_command_is_named(monkeypatch):
    monkeypatch.setenv("CONDENSATE", "./absent")
    with pytest.raises(condensate.Error, match="./absent was not found"):
        condensate.solve(LINE)


def interrupt_at(line):
    lines = itertools.count(1)

    def interrupt(frame, event, argument):
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        return interrupt

    process, shown = subprocess.Popen(["sleep", "600"]), Progress(False)
    with tempfile.TemporaryFile() as log, pytest.raises(KeyboardInterrupt):
        sys.settrace(interrupt)
        follow(process, log, shown)
    stopping = threading.Thread(target=stop, args=(process, shown), daemon=True)
    stopping.start()
    stopping.join(60)
    assert not stopping.is_alive() and process.returncode == -signal.SIGUSR1


def test_ctrl_c_may_come_between_any_two_lines_of_the_wait():
    for line in range(1, 60):
        interrupt_at(line)
