"""The command, from its line to its output and its exit status."""

import csv
import io
import shlex
import subprocess
import sys

import numpy as np
import pytest

import ruinsym as rs
from ruinsym import cli
from ruinsym.command.options import EXAMPLES
from support.closeness import close

EXPONENTIAL = '--claims "Exponential(1)" --premium 2'


def complaints(err):
    return [line for line in err.splitlines() if not line.startswith("ruinsym: model:")]


@pytest.fixture
def run(capsys):
    def command(line):
        status = cli.main(shlex.split(line))
        return status, *capsys.readouterr()

    return command


@pytest.fixture
def values(run):
    def last_column(line):
        status, out, err = run(line + " --format csv")
        assert (status, complaints(err)) == (0, [])
        return [float(row[-1]) for row in list(csv.reader(io.StringIO(out)))[1:]]

    return last_column


def test_the_module_prints_a_formula_and_its_values():
    line = 'ruin-probability --claims "Erlang(3, 3)" --waits "Erlang(2, 2)" --premium 1.2 --at u=0,5,10'
    done = subprocess.run(
        [sys.executable, "-m", "ruinsym", *shlex.split(line)], capture_output=True, text=True, check=True
    )
    assert done.stdout.startswith("psi(u) = ")
    assert done.stdout.split()[-1].startswith("0.013879")


@pytest.mark.parametrize("line", [line[10:] for line in EXAMPLES.splitlines() if line.startswith("  ruinsym")])
def test_the_examples_in_the_help_run(run, line):
    status, out, err = run(line)
    assert (status, complaints(err)) == (0, [])
    assert out.strip()


def test_names_become_symbols_and_take_values_on_a_grid(run, values):
    line = 'ruin-probability --claims "Exponential(beta)" --rate lambda --premium c'
    assert r"\frac{\lambda}{c \beta}" in run(line + " --format latex")[1]
    found = values(line + " --at u=0:2:3 --at c=2,4 --at lambda=1 --at beta=1")
    np.testing.assert_allclose(found, [np.exp(-(1 - 1 / c) * u) / c for u in (0, 1, 2) for c in (2, 4)])


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        (f'gerber-shiu {EXPONENTIAL} --penalty "y^2/2" --at u=0', 0.5),
        (f'gerber-shiu {EXPONENTIAL} --penalty "1 < y <= 2" --at u=0', (np.exp(-1) - np.exp(-2)) / 2),
        (f'gerber-shiu {EXPONENTIAL} --penalty "Piecewise((1, y > 1), (0, True))" --at u=0', np.exp(-1) / 2),
        (f"ruin-probability-bounds {EXPONENTIAL} --at u=0", 0.5),
        (f"adjustment-coefficient {EXPONENTIAL}", 0.5),
        (f"moment {EXPONENTIAL} --time 1 --conditional --at u=2", 2),
        (f"covariance {EXPONENTIAL} --first deficit --second deficit --at u=2", 1),
        (f"required-capital {EXPONENTIAL} --probability 0.05", 2 * np.log(10)),
        ('required-premium --claims "Exponential(1)" --probability 0.25 --u 0', 4),
        (f"finite-time-ruin-probability {EXPONENTIAL} --at u=0 --at t=oo", 0.5),
        ("ruin-probability --drift 1 --volatility 2 --at u=2", np.exp(-1)),
        ('ruin-probability --claims "Finite({0: 0.7, 2: 0.3})" --ruin-at-zero False --at u=0', 3 / 7),
        (
            f'ruin-probability {EXPONENTIAL} --waits "Erlang(2, 2)" --first-wait stationary --at u=0',
            0.5,
        ),
        (
            'gerber-shiu --model "CramerLundberg.pooled([(1, Exponential(1)), (2, Exponential(4))], premium=2)" '
            "--penalty [1,0] --at u=0",
            0.5,
        ),
    ],
)
def test_values(values, line, wanted):
    assert values(line) == close([wanted], rel=1e-9)


def test_other_outputs(run):
    assert run(f"lundberg-equation {EXPONENTIAL}")[1] == "1 - 2*xi = 1/(xi + 1)\n"
    assert "R = 1/2" in run(f"lundberg-roots {EXPONENTIAL}")[1]
    assert "Lundberg" in run(f"ruin-probability {EXPONENTIAL} --steps")[1]
    assert "import numpy" in run(f"ruin-probability {EXPONENTIAL} --format python")[1]
    assert "0.5*exp(-0.5*u)" in run(f"ruin-probability {EXPONENTIAL} --rounded 3")[1]


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("", "QUANTITY"),
        ("ruin-probability", "--claims"),
        ('ruin-probability --claims "Exponential(-1)" --premium 2', "rate"),
        ('ruin-probability --claims "Exponential(1" --premium 2', "--claims"),
        ('ruin-probability --claims "Cauchy(1)" --premium 2', "Cauchy"),
        ("ruin-probability --claims 3 --premium 2", "claims"),
        (f"ruin-probability {EXPONENTIAL} --loading 0.1", "loading"),
        (f"ruin-probability {EXPONENTIAL} --at u=-1", "u must"),
        (f"ruin-probability {EXPONENTIAL} --at v=1", "v"),
        (f"ruin-probability {EXPONENTIAL} --at u", "--at"),
        (f"ruin-probability {EXPONENTIAL} --at u=0:1:10**9", "--at"),
        (f"ruin-probability {EXPONENTIAL} --format csv", "u"),
        (f"gerber-shiu {EXPONENTIAL} --discount 0.9", "--discount"),
        (f"gerber-shiu {EXPONENTIAL} --delta 1/0", "delta"),
        (f"gerber-shiu {EXPONENTIAL} --delta 9**9**9", "too large"),
        (f"gerber-shiu {EXPONENTIAL} --delta 1e999999999", "too large"),
        (f"gerber-shiu {EXPONENTIAL} --penalty \"__import__('os').getcwd()\"", "not known"),
        (f"gerber-shiu {EXPONENTIAL} --penalty \"exp('1 + 1')\"", "expected a number"),
        (f"gerber-shiu {EXPONENTIAL} --penalty y.func", "cannot read"),
        (f"lundberg-roots {EXPONENTIAL} --at u=1", "--format"),
        ('dividends --claims "Exponential(1)" --waits "Erlang(2, 2)" --premium 2', "CramerLundberg"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(run, line, named):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert named in err


@pytest.mark.parametrize(
    ("line", "shown"), [("--version", rs.__version__), ("--help", "examples:"), ("moment --help", "--surplus")]
)
def test_help_and_version(capsys, line, shown):
    with pytest.raises(SystemExit, match="0"):
        cli.main(line.split())
    assert shown in capsys.readouterr().out


TABLE = '--claims "Finite({2: 1/4, 3: 1/2, 4: 1/4})"'


@pytest.mark.parametrize(
    ("options", "model", "time"),
    [
        ("--premium 4", "DiscreteTime(Finite(", "in discrete time; --rate or --loading"),
        ("--premium 4 --rate 1", "CramerLundberg(Finite(", "in continuous time"),
        ("--loading 0.1", "CramerLundberg(Finite(", "in continuous time"),
        ("--premium 4 --volatility 1", "CramerLundberg(Finite(", "in continuous time"),
    ],
)
def test_claims_on_the_integers_print_the_model_that_was_chosen(run, options, model, time):
    status, out, err = run(f"lundberg-equation {TABLE} {options}")
    assert (status, err.count("\n"), model in out) == (0, 1, False)
    assert err.startswith(f"ruinsym: model: {model}")
    assert time in err


def test_a_table_of_claims_in_continuous_time(values):
    assert values(f"adjustment-coefficient {TABLE} --rate 10 --loading 0.1") == close([0.0590933386], rel=1e-9)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("--help", "psi(u)"),
        ("gerber-shiu --help", "e^{-delta T}"),
        (f"ruin-probability {EXPONENTIAL} --steps", "Lundberg"),
        ('ruin-probability --claims "Exponential(β)" --premium 2 --at β=1 --at u=0 --format csv', "beta,u,value"),
        ('ruin-probability --claims "Exponential(β)" --premium 2 --format python', "def psi(u, beta)"),
    ],
)
def test_output_is_spelled_out_for_a_narrow_encoding(monkeypatch, encoding, line, shown):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    try:
        status = cli.main(shlex.split(line))
    except SystemExit as stop:
        status = stop.code
    text = sys.stdout.buffer.getvalue().decode(encoding)
    assert (status, shown in text) == (0, True)
    assert "\\u" not in text or "python" in line  # source escapes names by itself


@pytest.mark.parametrize(
    ("line", "advice", "remedy"),
    [
        (f"ruin-probability {TABLE} --premium 3.3", "--rate or --loading selects", "--rate 1"),
        (f"gerber-shiu {TABLE} --premium 4 --delta 0.1", "--rate or --loading selects", "--rate 1"),
        (f"diffusion-approximation {TABLE}", "--rate or --loading selects", "--loading 0.1"),
        (f"optimal-retention {EXPONENTIAL} --treaty quota_share", "needs --reinsurer-loading", "--reinsurer-loading 2"),
        (f"ruin-probability {EXPONENTIAL} --format csv", "add --at u=VALUES", "--at u=1"),
        ('ruin-probability --claims "Exponential(1)" --premium c --at u=1', "add --at c=VALUES", "--at c=2"),
    ],
)
def test_the_advice_of_the_command_works(run, line, advice, remedy):
    status, _, err = run(line)
    assert (status, err.count("\n"), advice in err) == (2, 1, True)
    assert run(f"{line} {remedy}")[0] == 0


def test_a_pasted_float_means_what_it_does_in_python(run):
    _, out, _ = run(f'ruin-probability --claims "Exponential({1 / 3})" --premium 4')
    assert out == "psi(u) = 3*exp(-u/12)/4\n"
    status, _, err = run(f'required-capital --claims "Exponential({1 / 300})" --premium 300 --probability 0.01')
    assert status == 2
    assert "ruin is certain" in err


def test_digits_that_no_float_holds_are_taken_as_typed(values):
    found = values('adjustment-coefficient --claims "Exponential(1)" --premium 1.00000000000000000001')
    assert found == close([1e-20], rel=1e-12)
