"""A new kind of answer, described once, reaches every medium with no edit to a renderer."""

import io
from dataclasses import dataclass

import maintopt
from maintopt.report import terminal, workbook
from maintopt.report.description import (
    PAGE,
    Column,
    Findings,
    FindingsSheet,
    Only,
    Table,
    Title,
    Verdict,
    describe,
)
from maintopt.report.html import notebook_html


@dataclass
class Stock:
    parts: int
    pages_drawn: int = 0


@describe.register
def describe_stock(stock: Stock):
    def for_the_page():
        stock.pages_drawn += 1
        yield Findings(["Only a page has room for this."])

    names = Column("Part", [f"seal-{n}" for n in range(stock.parts)], numeric=False)
    waits = Column("Wait", [n + 1 / 3 for n in range(stock.parts)], "days")
    yield from (Title("Store", "Spares"), Verdict("Order now."))
    yield Table([names, waits], noun="part", sheet="spares")
    yield from (Findings(["Seals run out first."]), Only(PAGE, for_the_page()), FindingsSheet())


def test_findings_and_tables_reach_every_medium(tmp_path):
    stock = Stock(2)
    maintopt.write_report(stock, tmp_path / "stock.html")
    page = (tmp_path / "stock.html").read_text(encoding="utf-8")
    for shown in (terminal.render(describe(stock), io.StringIO()), notebook_html(stock), page):
        for words in ("Store", "Order now.", "seal-1", "1.333", "days", "Seals run out first."):
            assert words in shown
        assert ("Only a page" in shown) == (shown is page)
    sheets = workbook.sheets(describe(stock))
    assert sheets["spares"].to_dict("list") == {
        "Part": ["seal-0", "seal-1"],
        "Wait (days)": [1 / 3, 1 + 1 / 3],
    }
    assert list(sheets["findings"]["finding"]) == ["Order now.", "Seals run out first."]
    assert stock.pages_drawn == 1


def test_each_medium_says_where_it_cuts_a_long_table(tmp_path):
    stock = Stock(100)
    assert "first 30 of 100 parts" in terminal.render(describe(stock), io.StringIO())
    assert "first 20 of 100 parts" in notebook_html(stock)
    assert len(workbook.sheets(describe(stock))["spares"]) == 100
    maintopt.write_report(stock, tmp_path / "stock.html")
    page = (tmp_path / "stock.html").read_text(encoding="utf-8")
    assert "Search the parts" in page
    assert '"seal-99"' in page
