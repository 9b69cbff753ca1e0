"""Logs, options, limits, interruptions and the `pyomo` command."""

import io
import json
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stdout

import pyomo.environ as pyo
import pyomo.kernel
import pytest
from pytest import approx  # noqa: PT013

from maintopt import InputError
from maintopt.ipopt import derivatives
from maintopt.ipopt.problem import ScaledProblem

Condition = pyo.TerminationCondition
CALLBACKS = ["objective", "gradient", "constraints", "jacobian", "hessian"]

# The largest x + y on a disc of squared radius r is √(2r): 4 at r = 8, with a slope of 1/4.
DISC = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x, model.y = pyo.Var(initialize=1), pyo.Var(initialize=0)
model.gain = pyo.Objective(expr=model.x + model.y, sense=pyo.maximize)
model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 8)
"""


def disc():
    names = {}
    exec(DISC, names)
    return names["model"]


def solve(model, **keywords):
    return pyo.SolverFactory("maintopt.ipopt").solve(model, **keywords)


def assert_usable():
    m = disc()
    pyo.assert_optimal_termination(solve(m, timelimit=20))
    assert m.gain() == approx(4)


def before_each_call(monkeypatch, owner, name, action):
    original = getattr(owner, name)

    def replacement(*arguments):
        action()
        return original(*arguments)

    monkeypatch.setattr(owner, name, replacement)


@contextmanager
def handling_ctrl_c(handler=signal.default_int_handler):
    previous = signal.signal(signal.SIGINT, handler)
    try:
        yield
        assert signal.getsignal(signal.SIGINT) is handler
    finally:
        signal.signal(signal.SIGINT, previous)


def test_the_pyomo_command_finds_the_solver_in_a_fresh_process(tmp_path):
    (tmp_path / "disc.py").write_text(DISC)
    command = [sys.executable, "-m", "pyomo.scripting.pyomo_main", "solve", "disc.py"]
    command += ["--solver=maintopt.ipopt", "--solver-options=max_iter=50 timelimit=60"]
    command += ["--solver-suffix=dual", "--stream-output", "--summary", "--report-timing"]
    command += ["--results-format=json", "--save-results=out.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Optimal Solution Found" in done.stdout
    assert "Objectives:" in done.stdout
    solution = json.loads((tmp_path / "out.json").read_text())["Solution"][1]
    assert solution["Variable"]["x"]["Value"] == approx(2)
    assert solution["Constraint"]["disc"]["Dual"] == approx(0.25)


def test_tee_goes_to_pythons_stream_as_the_solve_proceeds(capfd, monkeypatch):
    stream, lengths = io.StringIO(), set()
    before_each_call(monkeypatch, ScaledProblem, "hessian", lambda: lengths.add(stream.tell()))
    with redirect_stdout(stream):
        solve(disc(), tee=True)
    assert stream.getvalue().count("Optimal Solution Found") == 1
    assert len(lengths) > 3
    assert capfd.readouterr() == ("", "")


def test_tee_under_capsys_obeys_print_level(capsys):
    solve(disc(), tee=True, options={"print_level": 3})
    log = capsys.readouterr().out
    assert "Optimal Solution Found" in log
    assert "inf_pr" not in log


def test_log_files_are_written_in_silence(tmp_path, capfd):
    ours, ipopts = tmp_path / "a.log", tmp_path / "b.log"
    solve(disc(), logfile=ours, options={"output_file": ipopts, "print_level": 5})
    assert "Optimal Solution Found" in ours.read_text()
    assert ipopts.read_text() == ours.read_text()
    assert capfd.readouterr() == ("", "")
    with pytest.raises(InputError, match="Cannot write the log"):
        solve(disc(), logfile=tmp_path / "missing" / "a.log")


@pytest.mark.parametrize(
    "keywords",
    [
        {"options": "tol=1e-8 max_iter=2"},
        {"options_string": "'tol=1e-8 max_iter=2'"},
        {"options": {"max_iter": 1, "tol": None}, "options_string": "max_iter=2"},
    ],
)
def test_options_as_text(keywords):
    solver = solve(disc(), **keywords).solver
    assert (solver.termination_condition, solver.iterations) == (Condition.maxIterations, 2)


@pytest.mark.parametrize(
    "keywords", [{"options": "max_iter 2"}, {"timelimit": "soon"}, {"timelimit": -1}]
)
def test_unreadable_keywords_are_quoted(keywords):
    with pytest.raises(InputError, match=str(*keywords.values())):
        solve(disc(), **keywords)


def test_a_loaded_solution_can_be_stored_with_suffixes_and_copied():
    m = disc()
    results = solve(m, suffixes=["dual"])
    for copy in (m, pickle.loads(pickle.dumps(m))):
        copy.solutions.store_to(results)
        assert results.solution(0).constraint["disc"]["Dual"] == approx(0.25)
    assert m.clone().x.value == approx(2)


def test_the_time_limit_counts_the_wait_for_another_thread(monkeypatch):
    entered, leave = threading.Event(), threading.Event()
    before_each_call(monkeypatch, ScaledProblem, "hessian", lambda: (entered.set(), leave.wait(20)))
    m = disc()
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(solve, disc())
        entered.wait(20)
        results = solve(m, timelimit=0.05)
        leave.set()
    assert results.solver.termination_condition == Condition.maxTimeLimit
    assert m.x.value == 1
    pyo.assert_optimal_termination(other.result())


@pytest.mark.parametrize("callback", [*CALLBACKS, "jacobianstructure", "hessianstructure"])
def test_ctrl_c_stops_the_solve(callback, monkeypatch, capfd):
    m, calls = disc(), []

    def press():
        calls.append(callback)
        signal.raise_signal(signal.SIGINT)

    before_each_call(monkeypatch, ScaledProblem, callback, press)
    with handling_ctrl_c(), pytest.raises(KeyboardInterrupt):
        solve(m)
    assert len(calls) <= 2
    assert m.x.value == 1
    assert capfd.readouterr() == ("", "")
    monkeypatch.undo()
    assert_usable()


def test_ctrl_c_that_a_library_disguises_still_stops_the_solve(monkeypatch):
    def disguise():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise RuntimeError("wrong arguments") from None

    before_each_call(monkeypatch, derivatives.Batch, "__init__", disguise)
    with handling_ctrl_c(), pytest.raises(KeyboardInterrupt):
        solve(disc())


def test_a_handler_that_does_not_raise_lets_the_solve_finish(monkeypatch):
    heard = []
    before_each_call(
        monkeypatch, ScaledProblem, "hessian", lambda: signal.raise_signal(signal.SIGINT)
    )
    with handling_ctrl_c(lambda *_: heard.append(True)):
        assert_usable()
    assert heard


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
@pytest.mark.parametrize("callback", CALLBACKS)
def test_an_exception_in_a_callback_reaches_the_caller(callback, error, monkeypatch):
    def fail():
        raise error(callback)

    before_each_call(monkeypatch, ScaledProblem, callback, fail)
    with pytest.raises(error, match=callback):
        solve(disc())
    monkeypatch.undo()
    assert_usable()


def test_an_expression_deeper_than_pythons_stack():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1, bounds=(0, None))
    nested = m.x
    for _ in range(1500):
        nested = pyo.sqrt(m.x + nested)
    m.root = pyo.Constraint(expr=nested == 3)  # the fixed point has 3² = x + 3
    pyo.assert_optimal_termination(solve(m))
    assert m.x.value == approx(6)


def test_a_long_sum_inside_a_square():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(200), initialize=0)
    m.cost = pyo.Objective(expr=sum((m.x[i] - i) ** 2 for i in m.x) + sum(m.x.values()) ** 2)
    results = solve(m)
    assert results.solver.iterations <= 2  # Newton's step is exact only if the Hessian is
    shift = sum(range(200)) / 201
    assert [x.value for x in m.x.values()] == approx([i - shift for i in range(200)])


def test_a_recurrence_of_named_expressions_is_not_expanded_along_every_path():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.level = pyo.Expression(range(100))
    m.level[0], m.level[1] = 0, m.x
    for t in range(2, 100):
        m.level[t] = (m.level[t - 1] + m.level[t - 2]) / 2
    m.end = pyo.Constraint(expr=m.level[99] == 2)  # the averages tend to 2x/3
    pyo.assert_optimal_termination(solve(m))
    assert m.x.value == approx(3)


def test_external_functions_and_kernel_models_are_refused():
    m = disc()
    m.f = pyo.ExternalFunction(lambda x: x)
    m.extra = pyo.Constraint(expr=m.f(m.x) <= 1)
    with pytest.raises(InputError, match='constraint "extra": an external function'):
        solve(m)
    with pytest.raises(InputError, match=r"from pyomo\.environ"):
        solve(pyomo.kernel.block())


@pytest.mark.parametrize(
    "options",
    [
        {"OF_max_iter": 2},
        {"OF_max_iter": 2, "max_iter": 1},
        {"maxit": 2, "outlev": 0, "wantsol": 1, "halt_on_ampl_error": "yes"},
    ],
)
def test_options_written_for_the_ipopt_program(options):
    solver = solve(disc(), options=options).solver
    assert (solver.termination_condition, solver.iterations) == (Condition.maxIterations, 2)


@pytest.mark.parametrize("options", [{"OF_tolerance": 1}, {"halt_on_ampl_error": "maybe"}])
def test_a_wrong_option_for_the_program_is_still_refused(options):
    with pytest.raises(InputError, match=r"not an IPOPT option|Give yes or no"):
        solve(disc(), options=options)


def test_halt_on_ampl_error_stops_at_the_first_undefined_point():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=10)  # from where Newton's step goes to −80
    m.cost = pyo.Objective(expr=m.x - pyo.log(m.x))
    solver = solve(m, options={"halt_on_ampl_error": "yes"}).solver
    assert (solver.termination_condition, m.x.value) == (Condition.error, 10)
    assert 'objective "cost"' in solver.message
    solve(m, options={"halt_on_ampl_error": "no"})
    assert m.x.value == approx(1)


def test_an_executable_that_is_missing_is_replaced_with_a_warning():
    with pytest.warns(UserWarning, match='no program "/no/such/ipopt"'):
        solver = pyo.SolverFactory("maintopt.ipopt", executable="/no/such/ipopt")
    m = disc()
    solver.solve(m)
    assert m.gain() == approx(4)


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for IPOPT is a shell script")
def test_an_executable_that_exists_is_run(tmp_path):
    program = tmp_path / "ipopt"
    answer = "Stand-in\\n\\nOptions\\n3\\n1\\n1\\n0\\n1\\n0\\n2\\n2\\n7\\n7\\nobjno 0 0\\n"
    program.write_text(f'#!/bin/sh\necho "$@"\nprintf "{answer}" > "${{1%.nl}}.sol"\n')
    program.chmod(0o755)
    m, log = disc(), tmp_path / "log"
    solver = pyo.SolverFactory("maintopt.ipopt", executable=program)
    solver.solve(m, options={"max_iter": 5}, logfile=str(log))
    assert m.x.value == 7
    assert "max_iter=5" in log.read_text()
