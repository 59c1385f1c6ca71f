import re
from pathlib import Path
from xml.etree import ElementTree

import pytest


class Page:
    """A report. Its body must parse as XML, so markup that escaped from a text shows at once."""

    def __init__(self, result):
        self.result, self.path = result, result.outputs["report"]
        self.source = self.path.read_text(encoding="utf-8")
        self.body = ElementTree.fromstring(re.search("<body>.*</body>", self.source, re.S)[0])

    def section(self, id):
        return self.body.find(f".//section[@id='{id}']")

    def text(self, element):
        element = self.section(element) if isinstance(element, str) else element
        return "".join(element.itertext())

    def styled(self, style, within=None):
        elements = (self.body if within is None else within).iter()
        return [each for each in elements if style in each.get("class", "").split()]

    def tables(self, id):
        """Each as its rows by name."""
        return [
            {self.text(row[0]): [self.text(cell) for cell in row[1:]] for row in table.iter("tr")}
            for table in self.section(id).iter("table")
        ]

    @property
    def examples(self):
        return {card.find("summary/b").text: card for card in self.styled("example")}

    def panel(self, stage):
        """Of the first recording."""
        return self.body.find(f".//article[@data-stage='{stage}']")

    def captions(self, stage):
        return [caption.text for caption in self.panel(stage).iter("figcaption")]


@pytest.fixture
def report(project):
    """Runs these stages with a report, and gives its page."""

    def make(stages, outputs=None, input=None, **options):
        plugins = ["toy_stages.py", str(Path(__file__).with_name("report_stages.py"))]
        outputs = (outputs or {}) | {"report": {"format": "report"}}
        project.write(stages, outputs, input, plugins=plugins)
        return Page(project.run(**options))

    return make
