import subprocess
import sys

HEAD = "from dsm_envs.core.compiled import compiled\n"


def test_a_cached_function_sees_an_edit_to_one_that_it_calls(tmp_path):
    outer = "from inner import value\n@compiled\ndef twice():\n    return 2 * value()\n"
    (tmp_path / "outer.py").write_text(HEAD + outer)
    for value in (1, 100):
        (tmp_path / "inner.py").write_text(f"{HEAD}@compiled\ndef value():\n    return {value}\n")
        command = [sys.executable, "-c", "import outer; print(outer.twice())"]
        printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        assert int(printed.stdout) == 2 * value
