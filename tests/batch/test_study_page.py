"""The summary's account of whom to exclude, and the page on the whole study."""

import json
from html.parser import HTMLParser
from urllib.parse import unquote

import mne
import numpy as np
import pytest
from scenes import DATE
from studies import read, save, still, summary, swayed

from mne_motionclean import WPD, MotionClean
from mne_motionclean.batch import clean_files, tables
from mne_motionclean.batch.study_page import write_study_page

NAME, LABEL = "a <kbd> #1 & 50%", "<samp>walk"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.sections, self.ids = set(), [], {"": []}, set()
        self.texts = self.sections[""]
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.add(tag)
        self.ids.add(attributes.get("id"))
        self.links += [attributes["href"]] if tag == "a" else []
        if tag == "h2":
            self.texts = self.sections.setdefault(attributes.get("id"), [])

    def handle_data(self, data):
        self.texts += [data] if data.strip() else []


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    top = tmp_path_factory.mktemp("study")
    moved = swayed(4, 3)
    moved.annotations.append([4, 2], [3, 12], ["BAD_motion", LABEL])
    flat = still(1).apply_function(lambda x: 0 * x, picks=[0])
    raws = {f"in/{NAME}": moved, "in/x/same": flat, "in/y/same": still(2)}
    raws["in/loud"] = still(3).apply_function(lambda x: 4 * x)
    for name, raw in raws.items():
        raw.set_meas_date(DATE)
        save(top / f"{name}_raw.fif", raw)
    (top / "in" / "broken.edf").write_text("nothing")
    with mne.use_log_level("ERROR"), pytest.warns(RuntimeWarning, match="1 of 5"):
        clean_files(top / "in", top / "out", WPD(), report=True, format="eeglab")
    return top / "out"


def test_the_summary_has_the_worst_first(study):
    table = summary(study)
    assert table["status"][0] == "failed"
    assert list(table["output"][1:3]) == ["loud_clean.set", "x/same_clean.set"]
    assert list(table["bad_channels"][1:3]) == ["", "Fz"]
    assert [float(x) for x in table["usable_percent"][1:3]] == [100, 50]
    filtered = read(study / table["output"][1]).load_data()
    filtered.filter(1, 30, l_trans_bandwidth=0.3, h_trans_bandwidth=1)
    size = filtered.get_data(units="uV").std(axis=1).mean()
    assert float(table["noise_left"][1]) == pytest.approx(size, rel=0.05)
    assert table["noise_unit"][1] == "µV"


def test_the_page_tells_whom_to_look_at(study):
    page = Page(study / "motionclean_study.html")
    names, reasons = (page.sections["to-look-at"][at::2] for at in (4, 5))
    why = dict(zip(names, reasons, strict=True))
    assert why["broken.edf"].startswith("Failed. It can't be read.")
    assert why["loud_raw.fif"].startswith("The noise left is")
    assert "Flat or railed: Fz." in why["x/same_raw.fif"]
    assert "y/same_raw.fif" not in why
    row = page.sections["conditions"].index(LABEL)
    assert page.sections["conditions"][row + 1 : row + 4] == ["1", "1", "25.0%"]
    (paragraph,) = page.sections["methods"][1:]
    assert "3 recordings were corrected with WPD" in paragraph
    assert "1 recording could not be cleaned." in paragraph
    assert paragraph.count("Reference for the software") == 1


def test_text_stays_text_and_every_link_leads_somewhere(study):
    page = Page(study / "motionclean_study.html")
    assert not page.tags & {"kbd", "samp", "script"}
    assert f"{NAME}_raw.fif" in page.sections["recordings"]
    assert {x[1:] for x in page.links if x.startswith("#")} <= page.ids
    files = {study / unquote(x) for x in page.links if not x.startswith("#")}
    assert files == set(study.rglob("*_report.html"))
    assert len(files) == 4


def test_every_warning_is_on_the_page_and_in_its_report(study):
    everything = Page(study / "motionclean_study.html").sections["warnings"]
    said = []
    for path in study.rglob("*_motionclean.json"):
        report = Page(
            path.with_name(path.name.replace("motionclean.json", "report.html"))
        )
        texts = [text for section in report.sections.values() for text in section]
        for message in json.loads(path.read_bytes())["warnings"]:
            assert texts.count(message) == 1
            assert message in everything
            said.append(message)
    # One comes from the cleaning, and one from writing the file afterwards.
    assert any("bad channels" in x for x in said) and any("EEGLAB" in x for x in said)


def test_500_recordings_of_which_some_are_from_an_earlier_release(study, tmp_path):
    record = json.loads((study / f"{NAME}_motionclean.json").read_bytes())
    for index, noise in enumerate(np.r_[np.linspace(9, 11, 499), 30]):
        own = record | {"source": f"/{index}.fif", "data": f"{index}_clean_raw.fif"}
        own["figures"] = record["figures"] | {"noise_left": noise}
        if index < 2:
            new = "procedure", "conditions", "bad_channels", "noise_left", "noise_unit"
            own = {key: value for key, value in own.items() if key not in new}
            own["figures"] = {x: y for x, y in own["figures"].items() if x not in new}
        (tmp_path / f"{index}_motionclean.json").write_text(json.dumps(own))
    write_study_page(*tables.write_summary([], tmp_path), tmp_path)
    page = Page(tmp_path / "motionclean_study.html")
    assert page.sections["to-look-at"][4::2] == ["499.fif"]
    assert sum(x.endswith(".fif") for x in page.sections["recordings"]) == 500
    assert "leaves out 2 recordings" in page.sections["methods"][1]
    assert (tmp_path / "motionclean_study.html").stat().st_size < 1e6


def test_a_later_run_without_reports_renews_the_page(tmp_path):
    out = tmp_path / "out"
    clean_files(save(tmp_path / "a_raw.fif", still()), out, MotionClean())
    assert not list(out.glob("*.html"))
    (out / "motionclean_study.html").write_text("stale")
    clean_files(save(tmp_path / "b_raw.fif", still()), out, MotionClean())
    texts = Page(out / "motionclean_study.html").sections["recordings"]
    assert {"a_raw.fif", "b_raw.fif"} <= set(texts)
