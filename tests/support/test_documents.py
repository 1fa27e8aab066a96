import gzip

import pytest

from dsm_envs import InputError
from dsm_envs.support.documents import read_json, read_yaml


@pytest.mark.parametrize("read", [read_json, read_yaml])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_encoding_and_line_end(read, encoding, tmp_path):
    path = tmp_path / "file"
    content = '{"name": "Dänemark €",\r\n "rate": 1e-3}\r\n'.encode(encoding)
    for saved in (content, gzip.compress(content)):
        path.write_bytes(saved)
        assert read(path) == {"name": "Dänemark €", "rate": 0.001}


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
CHAIN = "a0: &a0 []\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (read_json, '{"a": 1, "a": 2}', "'a' appears twice"),
        (read_yaml, "b:\n  a: 1\n  a: 2", "'a' appears twice"),
        (read_json, '{"a": 1,\n}', "line [12].*not valid JSON"),
        (read_yaml, "a: [1\nb: 2", "line 2: not valid YAML"),
        (read_yaml, "a: !!python/name:os.getcwd", "not valid YAML"),
        (read_yaml, "a: 2024-13-45", "month"),
        (read_json, "[" * 100_000, "nested too deeply"),
        (read_yaml, "[" * 2000, "nested too deeply"),
        (read_yaml, BOMB, "fewer aliases"),
        (read_yaml, "a: &a [*a]", "fewer aliases"),
        (read_yaml, BOMB + "? *a60\n: 1", "fewer aliases"),
        (read_yaml, CHAIN, "nested too deeply"),
        (read_yaml, "a: !!bool maybe", "line 1.*does not fit its tag"),
        (read_yaml, "a: !!timestamp noon", "does not fit its tag"),
        (read_yaml, "a: !!int [1]", "does not fit its tag"),
        (read_yaml, "? [1]\n: 2", "unhashable"),
        (read_json, " \n", "empty"),
        (read_json, "\0\1\2\3\0\0\0", "not text"),
    ],
    ids=range(18),
)
def test_a_bad_document_is_named_with_its_fault(read, content, message, tmp_path):
    path = tmp_path / "file"
    path.write_text(content)
    with pytest.raises(InputError, match=message) as refusal:
        read(path)
    assert str(path) in str(refusal.value)


def test_a_code_page_is_not_guessed(tmp_path):
    (tmp_path / "file").write_bytes("name: σ".encode("cp1253"))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_yaml(tmp_path / "file")


def test_a_merge_may_override_a_key(tmp_path):
    path = tmp_path / "file"
    path.write_text("base: &base {a: 1, b: 2}\nother: {<<: *base, b: 3}")
    assert read_yaml(path)["other"] == {"a": 1, "b": 3}


def test_plain_values_mean_what_they_look_like(tmp_path):
    path = tmp_path / "file"
    path.write_text("[010, 1_000, 17:30, NO, on, true, 1e3, -.5, 2., 0x10, ~]")
    assert read_yaml(path) == [10, 1000, "17:30", "NO", "on", True, 1000.0, -0.5, 2.0, 16, None]


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_json(tmp_path / "absent.json")
    with pytest.raises(InputError, match="folder"):
        read_json(tmp_path)
