import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinsym.algebra.display.names import latex_name
from support import gallery


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("title", [*gallery.MODELS, "specials"])
def test_the_gallery_compiles_without_an_overfull_line(title, tmp_path):
    entries = list(gallery.quantities(gallery.MODELS[title]) if title in gallery.MODELS else gallery.specials())
    (tmp_path / "gallery.tex").write_text(gallery.document(entries), encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "gallery.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False)
    assert len(entries) > 5
    assert done.returncode == 0, done.stdout[-1500:]
    assert not re.findall(r"Overfull \\hbox.*", done.stdout)


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("beta1", r"\beta_{1}"),
        ("lam", r"\lambda"),
        ("β", r"\beta"),
        ("c_net", r"c_{\mathrm{net}}"),
        ("prämie", r"\mathrm{pr\ddot{a}mie}"),
        ("a%b", r"\mathrm{a\%b}"),
    ],
)
def test_names(name, latex):
    assert latex_name(name) == latex


@given(st.text(r"ab1_^{}\$%&#~é input", min_size=1, max_size=12))
def test_a_name_brings_no_command_of_its_own(name):
    latex = latex_name(name)
    assert set(re.findall(r"\\[A-Za-z]+", latex)) <= {
        r"\mathrm",
        r"\backslash",
        r"\wedge",
        r"\sim",
        r"\pi",
        r"\nu",
        r"\acute",
    }
    bare = re.sub(r"\\.", "", latex)
    assert bare.count("{") == bare.count("}")
    assert not set(bare) & set("$%&#^~")
