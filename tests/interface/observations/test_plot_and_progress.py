"""What `derive` shows: the plot, and the progress bar."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from aerolex.observations.readers import decoding
from support.observations import PLAIN


@pytest.fixture
def figures(monkeypatch):
    saved, save = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda self, path: (saved.append(self), save(self, path))
    )
    return saved


def marks(panel, label):
    (line,) = (line for line in panel.lines if line.get_label() == label)
    return line.get_xdata()[~np.isnan(line.get_ydata())].tolist()


def test_flagged_rows_are_marked(derive, figures):
    text = PLAIN + "2026-07-01 18:00,20,104\n2026-07-02 00:00,20,M\n"
    assert derive(text, "dew_point", "vapor_pressure", "--plot=out.png").status == 0
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    first, second = figures[0].axes
    assert (first.get_ylabel(), second.get_ylabel()) == ("degC", "hPa")
    assert (marks(first, "out of range"), marks(first, "no value")) == ([4], [5])
    assert second.get_xticklabels()[-1].get_text() == "2026-07-02\n00:00"


def test_a_long_file_keeps_its_extremes_and_its_lone_gap(derive, figures, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 50_001)
    rows = ["20,15\n"] * 40_000
    rows[123], rows[20_001], rows[39_999] = "20,-10\n", "20,M\n", "20,19\n"
    derive("t_C,td_C\n" + "".join(rows), "dew_point_depression", "--plot=out.svg", "-oout.csv")
    (panel,) = figures[0].axes
    values = panel.lines[0].get_ydata()
    assert len(values) <= 16_000
    assert (values.min(), values.max()) == pytest.approx((1, 30))
    assert marks(panel, "no value") == [pytest.approx(20_002, abs=8)]


def test_a_plot_of_no_rows(derive):
    assert derive("time,t_C,rh_%\n", "dew_point", "--plot=out.pdf").status == 0
    assert Path("out.pdf").read_bytes().startswith(b"%PDF")


def test_the_bar_shows_only_on_a_terminal(derive):
    pty = pytest.importorskip("pty")
    assert "\x1b" not in derive(PLAIN, "dew_point", "-oout.csv").err
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "aerolex", "derive", "input", "dew_point"]
    environment = {**os.environ, "TERM": "xterm"}
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=environment)
    shown = os.read(screen, 65536).decode()
    os.close(screen), os.close(terminal)
    assert "100%" in shown and "3 rows" in shown
    assert done.stdout == Path("out.csv").read_bytes()
