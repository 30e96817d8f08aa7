"""Long calls let other threads run, stop on Ctrl-C, and but for a rig leave the signals alone. None asserts a time."""
import contextlib
import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import dualis

LAG = """
import itertools, random, sys, time
y = 0.0
for period in itertools.count():
    print(f"{period},{y + random.gauss(0, 0.01)}", flush=True)
    answer = sys.stdin.readline().strip()
    open("answers", "a").write(answer + "\\n")
    if not answer.startswith(str(period)):
        break
    y = 0.9 * y + 0.1 * float(answer.split(",")[1])
    time.sleep(float(sys.argv[1]))
"""

# It sticks in its tenth read, until it is told to stop.
STICKING = """
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>
#include "dualis/live/plugin.h"
static atomic_int reads, stopped;
const char* dualis_plugin_open(const struct dualis_plugin_rig* rig, void** driver) { return NULL; }
int dualis_plugin_read(void* driver, double* measurement) {
  for (++reads; reads >= 10 && !stopped;) usleep(1000);
  *measurement = 0;
  return 0;
}
int dualis_plugin_write(void* driver, const double* input) { return 0; }
void dualis_plugin_stop(void* driver, const double* safe_input) {
  FILE* file = fopen("stopped", "w");
  fprintf(file, "%g", *safe_input);
  fclose(file);
  stopped = 1;
}
void dualis_plugin_close(void* driver) {}
"""


def rig(link):
    Path("rig.toml").write_text(f"""[machine]\n{link}\nstates = ["y"]\ninputs = ["u"]\ndt = 0.01\ninput_min = -5
        input_max = 5\nsafe_input = 0.125\nenvelope_min = -10\nenvelope_max = 10\ntimeout = 2\n[rough]\ninput = 0\n""")
    return "rig.toml"


def lag_rig(pause):
    Path("lag.py").write_text(LAG)
    return rig(f'command = ["{sys.executable}", "lag.py", "{pause}"]')


def handlers():
    """The address of each signal's handler, as the C library has it."""
    action, libc = (ctypes.c_size_t * 32)(), ctypes.CDLL(None)
    return [(libc.sigaction(number, None, action), action[0]) for number in range(1, 32)]


@contextlib.contextmanager
def ctrl_c(when=lambda: True, catches=False):
    """Another thread looks at the handlers and sends SIGINT, which it can do only if the interpreter is released."""
    during, over = [], threading.Event()

    def press():
        while not over.wait(0.5):
            if when():
                during.append(handlers())
                return os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    before = handlers()
    thread = threading.Thread(target=press)
    thread.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        over.set()
        thread.join()
        after = handlers()
        signal.signal(signal.SIGINT, previous)
    assert before == after and (during != [before]) == catches and len(during) == 1


def test_a_fit_of_an_endless_log():
    program = "import random\nprint('y,u')\nwhile True: print(random.random(), random.random(), sep=',')"
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as source:
        with ctrl_c():
            dualis.fit(f"/dev/fd/{source.stdout.fileno()}", states="y", inputs="u")


def test_a_design_that_would_take_hours(paper):
    with ctrl_c():
        dualis.design(paper, [1, 0.001], [1000, 1000], horizon=1000, explore="auto", grid=1024, solver="csdp", taps=30,
                      small_gain=True)
    assert dualis.design(paper, [1, 0.001], [1000, 1000], small_gain=True).gain < 1


def test_a_tuning_that_would_take_hours():
    random = np.random.default_rng(0)
    with ctrl_c():
        dualis.tune(random.normal(size=(3000, 12)), random.normal(size=(3000, 12)), lags=16)


def test_a_check_of_a_large_loop():
    random = np.random.default_rng(0)
    model = dualis.Model(0.077 * random.normal(size=(150, 150)), random.normal(size=(150, 40)))
    controller = dualis.Controller.from_system(1e-5 * random.normal(size=(40, 150)))
    with ctrl_c():
        dualis.check(model, controller, peak_sensitivity=2)


@pytest.mark.parametrize("pace", [{"no_pace": True}, {"rate": 1e-3}])
def test_an_endless_run(examples, pace):
    with ctrl_c(lambda: any(Path().glob("run.csv*"))):
        dualis.run(examples / "motor/scenario.toml", strategy="rough", record="run.csv", **pace)
    assert Path("run.csv").read_text().endswith("\n")


def test_a_study_that_would_take_hours(examples):
    with ctrl_c():
        dualis.trials(examples / "studies/paper.toml", trials=10**7)


def test_an_interrupted_machine_gets_its_safe_input(capsys):
    with ctrl_c(Path("answers").exists, catches=True):
        dualis.tune(lag_rig(pause=0.01))
    assert Path("answers").read_text().splitlines()[-1] == "stop,0.125"
    assert Path("tuned.csv").exists()
    assert "about to move" in capsys.readouterr().err


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_kills_python_only_after_the_safe_input(number):
    with subprocess.Popen([sys.executable, "-c", f"import dualis; dualis.tune({lag_rig(pause=0.01)!r})"]) as python:
        while not Path("answers").exists():
            with pytest.raises(subprocess.TimeoutExpired):
                python.wait(0.1)
        python.send_signal(number)
    assert python.returncode == -number
    answers = Path("answers").read_text().splitlines()
    assert answers[-1] == "stop,0.125" and len(Path("tuned.csv").read_text().splitlines()) == len(answers)


def test_a_rig_is_tuned():
    design = dualis.tune(lag_rig(pause=0), record="lag.csv", risk=0.02)
    assert design.risk <= 0.02 and design.summary["commissioning"]["ending"] == "finished"
    assert "lag.csv" in design.report()
    design.save("controller.json")


def test_a_driver_that_sticks_gets_its_safe_input(examples):
    Path("driver.c").write_text(STICKING)
    subprocess.run(["cc", "-shared", "-fPIC", "-I", examples.parent / "include", "driver.c", "-o", "driver.so"],
                   check=True)
    with pytest.raises(dualis.Failure, match="silent"):
        dualis.tune(rig('plugin = "./driver.so"'))
    assert Path("stopped").read_text() == "0.125"


def test_python_exits_while_a_daemon_thread_is_in_a_call(examples):
    program = f"""import dualis, threading, time
threading.Thread(target=dualis.run, args=[{str(examples / "motor/scenario.toml")!r}], kwargs=dict(strategy="rough"),
                 daemon=True).start()
time.sleep(0.3)"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_warning_can_be_made_an_error(log):
    with warnings.catch_warnings(), pytest.raises(dualis.DualisWarning):
        warnings.simplefilter("error")
        dualis.fit(log.y[:, 0], log.u)


def cost_for(model, r):
    return dualis.design(model, [1, 1], r).cost


def test_threads_and_processes_design_side_by_side(model):
    weights = [0.1, 1, 10, 100]
    alone = [cost_for(model, r) for r in weights]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(cost_for, [model] * 4, weights)) == alone
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.starmap_async(cost_for, zip([model] * 4, weights)).get(timeout=300) == alone


def test_a_time_limit_stops_a_study(examples):
    with pytest.raises(dualis.Failure, match="time limit of 0.1 s"):
        dualis.trials(examples / "studies" / "paper.toml", trials=10_000_000, time_limit=0.1)
