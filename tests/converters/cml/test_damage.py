import re

import numpy as np
import pytest

from damage import RESAVED, mutations, read_or_refuse
from records import assert_same_essentials
from spinbridge import SpinbridgeError
from spinbridge.converters.cml import FORMATS

ATOM = '<molecule title="{}"><atomArray><atom elementType="He" x3="0" y3="0" z3="0"/></atomArray>{}</molecule>'


@pytest.mark.parametrize("way", RESAVED)
def test_resaved_files_read_the_same(files, full_record, way):
    record, _ = read_or_refuse(files.folder / "ä b.CML", RESAVED[way](files.write(full_record)))
    assert_same_essentials(record, full_record)
    assert record.values["input_texts"] == full_record.values["input_texts"]
    assert record.carried == ()


@pytest.mark.parametrize(
    "change",
    [
        lambda text: re.sub(r' xmlns(:\w+)?="[^"]*"', "", text),
        lambda text: re.sub(r"<(/?)(?=[a-z])", r"<\1c:", text).replace("xmlns=", "xmlns:c="),
        lambda text: re.sub(r'(xmlns:|")(sb|compchem)([:=])', r"\1my\2\3", text).replace('/"', '"'),
    ],
    ids=["no namespaces", "prefixed elements", "other prefixes"],
)
def test_prefixes_do_not_matter(files, full_record, change):
    record = files.read(change(files.write(full_record)))
    assert record.values.keys() == full_record.values.keys()
    assert record.nmr.keys() == full_record.nmr.keys()


@pytest.mark.parametrize(
    ("declared", "encoding"), [("UTF-8", "latin-1"), ("windows-1252", "cp1252"), ("ISO-8859-1", "utf-8")]
)
def test_encodings(files, declared, encoding):
    text = f'<?xml version="1.0" encoding="{declared}"?>{ATOM.format("hélium", "")}'
    assert read_or_refuse(files.folder / "a.cml", text.encode(encoding))[0].values["name"] == "hélium"


def test_a_cut_file_is_refused(files, full_record):
    text = files.write(full_record)
    for end in range(600, len(text) - 2, 397):
        with pytest.raises(SpinbridgeError, match="cut off"):
            files.read(text[:end])


def test_mutations_give_only_our_errors(files, full_record):
    outcomes = [
        read_or_refuse(files.folder / "m.cml", data)[0] for data in mutations(files.write(full_record).encode(), 100)
    ]
    assert 0 < outcomes.count(None) < len(outcomes)


@pytest.mark.parametrize("definition", ['"inner"', 'SYSTEM "beside.txt"'])
@pytest.mark.parametrize("use", [("&e;", ""), ("", "<name>&e;</name>")])
def test_entities_are_never_resolved(files, definition, use):
    files.save("private", "beside.txt")
    with pytest.raises(SpinbridgeError, match="line 2: the entity &e; is used, and entities are never resolved"):
        files.read(f"<!DOCTYPE molecule [<!ENTITY e {definition}>]>\n{ATOM.format(*use)}")


def test_an_include_is_carried_and_not_followed(files):
    files.save("private", "beside.txt")
    include = '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="beside.txt" parse="text"/>'
    text = files.convert(ATOM.format("", include))
    assert 'href="beside.txt"' in text
    assert "private" not in text


def test_limits(files):
    deep = ATOM.format("", "<list>" * 150 + "</list>" * 150)
    with pytest.raises(SpinbridgeError, match="100 levels of nesting"):
        files.read(deep)
    assert len(files.read(deep, raise_limits=2).structure) == 1


def test_a_later_version_of_our_terms_is_refused(files, full_record):
    with pytest.raises(SpinbridgeError, match="version 2; upgrade"):
        files.read(files.write(full_record).replace('"si:none">1<', '"si:none">2<', 1))


@pytest.mark.parametrize(
    "head",
    [
        b'<?xml version="1.0"?><qes:espresso xmlns:qes="http://www.quantum-espresso.org/ns/qes/qes-1.0"><atom/>',
        b'<?xml version="1.0"?>\n<modeling><generator/><atominfo><array name="atoms">',
        b'<molpro xmlns:cml="http://www.xml-cml.org/schema"><cml:molecule><cml:atomArray>',
        b'<module name="build"><dependency/></module>',
        b"a note on <cml> and atomArray",
    ],
)
def test_other_xml_is_not_claimed(head):
    assert not FORMATS[0].detect(head)


def test_comments_anywhere_in_our_file_are_kept_and_change_nothing(files, full_record):
    text, count = re.subn(r"(?m)(?<=[^?]>)$", "<!--note-->", files.write(full_record))
    copy = files.convert(text)
    assert copy.count("<!--note-->") == count
    back = files.read(copy)
    assert not [message for message in files.warnings if "stopped early" not in message]
    assert_same_essentials(back, full_record)
    for name, value in full_record.values.items():
        np.testing.assert_array_equal(back.values[name], value, err_msg=name)
