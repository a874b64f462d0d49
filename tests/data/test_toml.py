import tomllib

import pytest

from pareto import InputError
from pareto.data.reading.toml import read_toml
from pareto.io.toml import spell


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_editors_encodings_are_read(tmp_path, encoding):
    (path := tmp_path / "p.toml").write_bytes('# β\r\nname = "é"\rsize = 2'.encode(encoding))
    assert read_toml(path) == {"name": "é", "size": 2}


def test_a_fault_shows_its_line(tmp_path):
    (path := tmp_path / "p.toml").write_text("size = 2\nconfidence = 0,95\n")
    with pytest.raises(InputError, match=r"p.toml.*line 2.*'confidence = 0,95'"):
        read_toml(path)


def test_spelt_values_parse_back():
    value = {"a b": [1e-7, 0.1 + 0.2, -3, True, float("inf")], "c": 'C:\\"x"\n\x7f👩', "d": {}}
    assert tomllib.loads(f"value = {spell(value)}") == {"value": value}
