import pytest

from pipeline_engine.util.encoding import decode


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("窦性心律", "gbk"),
        ("男", "gbk"),
        ("竇性心律", "big5"),
        ("정상", "euc-kr"),
        ("洞調律", "shift-jis"),
        ("Синусовый ритм", "cp1251"),
        ("φυσιολογικό", "cp1253"),
    ],
)
def test_another_script_is_not_taken_for_windows_1252(text, encoding):
    with pytest.raises(ValueError, match="Save it as UTF-8"):
        decode(f"file,note\na,{text}\n".encode(encoding))


@pytest.mark.parametrize("text", ["größer", "é", "µV ±5 °C", "“été” — à", "coração", "hyvää", "––"])
def test_western_text_is_windows_1252(text):
    assert decode(f"a,{text}".encode("cp1252")) == f"a,{text}"


def test_comments_may_be_in_any_script():
    assert decode("# 心律\nfs: 1  # 心律\n".encode("gbk")).splitlines()[1].startswith("fs: 1")


def test_a_workbook_is_named_as_such():
    with pytest.raises(ValueError, match="Excel workbook"):
        decode(b"PK\3\4\x81")
