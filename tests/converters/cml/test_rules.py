import pytest

from spinbridge import SpinbridgeError

SCHEMA = """<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="http://www.xml-cml.org/schema">
  <element name="{}"/></schema>"""


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ('rows="3"', 'rows="4"', "matrix declares 12 values and holds 9"),
        (' rows="3"', "", "matrix has no rows"),
        (' units="sbUnits:ppm"', "", "a number has no units"),
        ("sb:efgTensor", "sb:efgTenser", "sb:efgTenser is not defined"),
        ("sbUnits:ppm", "sbUnits:ppb", "sbUnits:ppb is not defined"),
        ("sb:efgTensor", "mine:efgTensor", "the prefix mine is not bound"),
        ("sb:efgTensor", "efgTensor", "a dictRef is not of the form prefix:name"),
        (' id="job1"', "", "compchem:job has no id of its own"),
        ("compchem:initialization", "compchem:start", "compchem:job has no compchem:initialization"),
        ("<propertyList>", "<propertyList><list/>", "a propertyList holds a list"),
        ("<molecule ", "<parameterList/><molecule ", "compchem:finalization holds a parameterList"),
        (' convention="convention:molecular"', "", "a molecule lacks its id or convention"),
        ('id="a5"', 'id="a4"', "two atoms of a molecule have one id"),
        ('"si:none">1<', '"si:none">one<', "scalar holds text that is no xsd:integer"),
    ],
)
def test_each_fault_is_found_alone(files, full_record, old, new, problem):
    (finding,) = files.findings(files.write(full_record).replace(old, new, 1))
    assert (finding.problem, finding.is_error) == (problem, True)
    assert finding.place.startswith("line ")


def test_a_repeated_fault_is_given_once(files, full_record):
    (finding,) = files.findings(files.write(full_record).replace("sbUnits:ppm", "sbUnits:ppb"))
    assert finding.place.endswith("and 1 more")


def test_plain_cml_is_no_error(files):
    findings = files.findings('<molecule><atomArray><atom id="a" elementType="H"/></atomArray></molecule>')
    assert [finding.is_error for finding in findings] == [False, False]


def test_the_user_s_schema(files, full_record):
    text = files.write(full_record)
    assert files.findings(text, xsd=files.save(SCHEMA.format("module"), "a.xsd")) == []
    (finding,) = files.findings(text, xsd=files.save(SCHEMA.format("other"), "b.xsd"))
    assert (finding.place, finding.fix) == ("line 2", "follow b.xsd")
    with pytest.raises(SpinbridgeError, match="cannot be used as an XML schema"):
        files.findings(text, xsd=files.folder / "absent.xsd")
