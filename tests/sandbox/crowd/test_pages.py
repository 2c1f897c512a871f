from html import escape

from hypothesis import given
from hypothesis import strategies as st

from mturk_dta.sandbox.crowd.pages import parse

texts = st.text(st.sampled_from("<>&\"'=/ \nap;#é→") | st.characters(categories=["L", "N", "P"]))


@given(texts, texts)
def test_escaped_text_and_attributes_come_back_unchanged(text, value):
    root = parse(
        f'<form id="answers"><p class="big item-text"><bdi>{escape(text)}</bdi></p>'
        f'<input required value="{escape(value)}"></form><input value="outside">'
    )
    form = root.find("form", "answers")
    assert form.find("p", "item-text").text == text
    assert [field.get("value") for field in form.all("input")] == [value]


@given(
    st.lists(st.sampled_from(["<p>", "</p>", "</form>", "<a ", '"', ">", "<!--", "<script", "x"]))
)
def test_broken_markup_leaves_what_came_before_it(pieces):
    assert parse('<img id="first">' + "".join(pieces)).find("img", "first")


def test_markup_as_people_write_it():
    root = parse(
        """<!-- <a id="old"> --><script>let a = '<a id="scripted">'</script><article>
        <FORM class='accept wide' data-rule="a > b" METHOD=post><p>no end tag<input name = x />
        </form><a id=last href="?a=1&amp;b=2">"""
    )
    assert [link.get("href") for link in root.all("a")] == ["?a=1&b=2"]
    form = root.find("form", "accept")
    assert (form.get("method"), form.find("input").get("name")) == ("post", "x")
    assert form.find("a") is None
