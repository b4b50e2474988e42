"""Plugins from files and sessions: their names, their faults, and whether an edit changes their identity."""

import linecache
import pickle
import textwrap
import threading
import traceback

import pytest

from gyresweep import SpecError
from gyresweep_service.plugins.user_code.entries import load_portable
from gyresweep_service.plugins.user_code.loading import plugins_from
from gyresweep_solver.checker.all_checks import term_for
from gyresweep_solver.checker.physics import damping_curve
from gyresweep_solver.loading.pickling import fresh_copy
from gyresweep_solver.loading.registry import PluginError, installed, load, registered_in_this_thread

HEAD = "from gyresweep_solver import drag_law, inline\n"


def law(name, body="1e-3"):
    return f"@drag_law(parameters=[])\ndef {name}(flow, params):\n    return {body}\n"


def write(path, text):
    path.write_text(HEAD + text)
    return path


def session(*cells):
    names = {"__name__": "__main__"}
    for cell in (HEAD, *cells):
        exec(textwrap.dedent(cell), names)
    return names


def sent(source):
    with plugins_from(source) as (entry,):
        return pickle.loads(pickle.dumps(entry.portable))


def test_a_file_gives_what_it_defines_and_only_for_a_while(tmp_path):
    write(tmp_path / "other.py", law("theirs"))
    imports = "from gyresweep_plugins.drag.linear import *\nfrom other import theirs\n"
    file = write(tmp_path / "mine.py", imports + law("Rough_bed") + law("second") + "if __name__ == '__main__': 1 / 0")
    before = set(installed("drag"))
    with plugins_from([file, str(file), load("drag", "linear")]):
        assert set(installed("drag")) - before == {"rough-bed", "second"}
    assert set(installed("drag")) == before


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("def bare(flow, params): ...", r"mine.py defines no plugin; decorate"),
        ("import absent_module", r"ModuleNotFoundError: .* \(mine.py, line 2: import absent_module\)"),
        ("def broken(:", r"not valid Python: .*line 2"),
        ("raise SystemExit(3)", r"raised SystemExit: 3"),
        (law("quadratic"), r"installed with gyresweep; rename the function"),
        (law("none"), r"cannot name a plugin"),
        (law("twice") + law("Twice", "2e-3"), r"two drag plugins are named twice"),
        ("import gyresweep\ngyresweep.run({}, 'out', plugins=[__file__])", r"put that under if __name__"),
    ],
)
def test_a_faulty_file(tmp_path, text, words):
    with pytest.raises(SpecError, match=words):
        sent(write(tmp_path / "mine.py", text))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("absent.py", "cannot read the plugin file absent.py"),
        ("notes.ipynb", "not a Python file"),
        (law, "law is not a plugin"),
        (session("import threading; LOCK = threading.Lock()", law("mine", "LOCK"))["mine"], "cannot be copied"),
    ],
)
def test_a_faulty_source(source, words):
    with pytest.raises(SpecError, match=words):
        sent([source])


def test_a_file_travels_with_its_neighbours_and_each_edit_counts(tmp_path):
    file = write(tmp_path / "mine.py", "import beside\n" + law("mine", "beside.R"))
    copies = []
    for resistance in (1, 2, 1):
        write(tmp_path / "beside.py", f"R = {resistance}")
        copies.append(sent(file))
    for path in tmp_path.glob("*.py"):
        path.unlink()
    assert [load_portable(portable).plugin.kernel(None, None) for portable in copies] == [1, 2, 1]
    assert copies[0].fingerprint == copies[2].fingerprint != copies[1].fingerprint
    assert list(copies[0].code.texts) == ["mine.py", "beside.py"]


def test_a_file_that_loads_as_something_else_is_refused(tmp_path):
    file = write(tmp_path / "mine.py", "import random\nR = random.random()\n" + law("mine", "R"))
    with pytest.raises(PluginError, match="is not the same when loaded again"):
        load_portable(sent(file))


@pytest.mark.parametrize(
    "cell",
    [
        "def value(): return {}",
        "import numba; K = {}; value = numba.njit(lambda: K)",
        "import functools; value = functools.partial(float, {})",
        "import types; held = types.SimpleNamespace(k={}); value = lambda: held.k",
        "import xarray; held = xarray.DataArray([{}]); value = lambda: held.item()",
        "import scipy.sparse; held = scipy.sparse.csr_array([[{}]]); value = lambda: held.sum()",
        "class Net:\n def __call__(self): return self.deep()\n def deep(self): return {}\nvalue = Net()",
        "class Net:\n _k = {}\n def deep(self): return self._k\nvalue = Net().deep",
    ],
)
def test_editing_another_cell_changes_the_plugin(cell):
    names = session(law("mine", "value()"))
    copies = []
    for number in (1, 2, 1):
        exec(cell.format(number), names)
        assert names["mine"].fingerprint  # which it then keeps
        copies.append(sent(names["mine"]))
    assert [load_portable(portable).plugin.kernel(None, None) for portable in copies] == [1, 2, 1]
    assert copies[0].fingerprint == copies[2].fingerprint != copies[1].fingerprint


def test_an_error_elsewhere_quotes_the_line_of_the_cell():
    text, names = HEAD + law("mine", "1 / 0"), {"__name__": "__main__"}
    linecache.cache["cell-7.py"] = len(text), None, text.splitlines(keepends=True), "cell-7.py"
    exec(compile(text, "cell-7.py", "exec"), names)
    portable = sent(names["mine"])
    del linecache.cache["cell-7.py"]
    assert law("mine", "1 / 0") in portable.code.texts["mine.py"]
    with pytest.raises(ZeroDivisionError) as raised:
        load_portable(portable).plugin.kernel(None, None)
    assert traceback.extract_tb(raised.tb)[-1].line == "return 1 / 0"


def test_a_copy_for_this_process_follows_an_edited_constant():
    names, rates = session(law("mine", "K")), []
    for names["K"] in (1e-3, 2e-3):
        rates.append(damping_curve(term_for("mine", fresh_copy(names["mine"]), {}))[0].rate)
    assert rates[1] == pytest.approx(2 * rates[0])
    assert rates[0] > 0


def test_giving_a_plugin_leaves_the_session_as_it_was():
    names = session("K = 1\nclass Net:\n def get(self): return K", law("mine", "Net().get()"))
    sent(names["mine"])
    names["K"] = 2
    assert names["Net"]().get() == 2


def test_two_versions_of_a_name_are_never_confused():
    first, second = (session(law("mine", body))["mine"] for body in "12")
    on_worker, seen = load_portable(sent(second)), []
    with plugins_from([first]):
        with pytest.raises(SpecError, match="another 'mine' is in use"):
            sent(second)
        with registered_in_this_thread([on_worker]):
            other = threading.Thread(target=lambda: seen.append(load("drag", "mine").kernel(None, None)))
            other.start()
            other.join()
            seen.append(load("drag", "mine").kernel(None, None))
    assert seen == [1, 2]
