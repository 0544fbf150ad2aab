"""Reading a report."""

from html.parser import HTMLParser


class Page(HTMLParser):
    """The tags and attributes in use, and the text of each section."""

    def __init__(self, source):
        super().__init__()
        self.source, self.tags, self.attributes = source, set(), set()
        self._texts, self._section = {}, None
        self.sections = []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(dict(attributes))
        if tag == "section":
            self._section = dict(attributes)["id"]
            self.sections.append(self._section)

    def handle_data(self, data):
        self._texts.setdefault(self._section, []).extend(data.split())

    def __getitem__(self, section):
        return " ".join(self._texts.get(section, []))
