import pytest

from mturk_dta.errors import UserError
from mturk_dta.tables import read_text


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        *((name, "héron 鷺") for name in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
        ("cp1252", "héron, Größe, “año” 5 €"),
        ("cp1250", "Zażółć gęślą jaźń"),
        ("cp1254", "ışık ve ağaç"),
        ("cp1251", "работник, перевод, история"),
        ("cp1253", "μετάφραση και ιστορία"),
        ("cp932", "これは翻訳のテストです"),
        ("cp932", "テスト"),
        ("cp936", "中文翻译任务"),
        ("cp949", "한국어 번역 작업"),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_text_reads_alike_however_it_was_saved(tmp_path, encoding, words, ending):
    path = tmp_path / "t.txt"
    path.write_bytes(f"title{ending}{words}{ending}".encode(encoding))
    assert read_text(path) == f"title\n{words}\n"


def test_a_guessed_code_page_is_announced(tmp_path, caplog):
    path = tmp_path / "t.txt"
    path.write_bytes(b"h\xe9ron")
    read_text(path)
    assert "read as cp1252" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("é é\né".encode() + b"\xe9", "line 2: .* mixed encoding"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\0", "not a text file"),
        (None, "does not exist"),
    ],
)
def test_what_cannot_be_decoded_is_refused(tmp_path, content, message):
    path = tmp_path / "t.txt"
    if content:
        path.write_bytes(content)
    with pytest.raises(UserError, match=message):
        read_text(path)
