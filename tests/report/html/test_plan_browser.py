"""The page of a solved plan, in a real browser."""

import pytest

import maintopt
from maintopt import Plan

PUMP = {"shape": 2, "scale": 1000, "preventive_cost": 100, "failure_cost": 400}
NAMES = ["<img src=x onerror=alert(1)>", "</script><!--", "<b>%{x}&amp;</b>"]
UNIT = "<i>h</i>"


def written(folder, plan):
    maintopt.write_report(maintopt.solve(plan, "direct"), folder / "plan.html")
    return folder / "plan.html"


@pytest.fixture(scope="module")
def marked_up(browser, tmp_path_factory):
    assets = [PUMP | {"name": name} for name in (*NAMES, "fan", "belt")]
    plan = Plan(assets, title=NAMES[0], time_unit=UNIT)
    return written(tmp_path_factory.mktemp("marked_up"), plan)


@pytest.fixture(scope="module")
def fleet(browser, tmp_path_factory):
    # Under minimal repair, the best interval is half the scale.
    assets = [
        PUMP | {"name": name, "policy": "minimal_repair", "scale": 1000 + 2 * n}
        for n, name in enumerate([*NAMES, *(f"Pump {n}" for n in range(3, 2000))])
    ]
    return written(tmp_path_factory.mktemp("fleet"), Plan(assets))


def drawn(page):
    page.wait_for_selector("body[data-drawn]")
    return page


def test_charts_are_drawn_and_markup_stays_text(marked_up, page_of):
    page = drawn(page_of(marked_up))
    # Five curves, the accuracy and the frontier.
    assert page.locator(".plot:has(.trace path)").count() == page.locator(".plot").count() == 7
    assert page.title() == page.inner_text("h1") == NAMES[0]
    assert page.locator("main img, main b, main i").count() == 0
    assert page.locator("td:first-child").all_inner_texts()[:3] == NAMES
    assert page.locator("figcaption h3").all_inner_texts()[:3] == NAMES
    assert UNIT in page.inner_text(".lead")
    assert page.locator(".xtitle").first.text_content() == f"Interval ({UNIT})"
    ticks = " ".join(page.locator(".ytick text").all_text_contents())
    assert all(name[:19] in ticks for name in NAMES)


def test_nothing_is_cut_off_on_a_phone_or_on_paper(marked_up, page_of):
    too_wide = """width => [...document.querySelectorAll(".plot .main-svg, .stacked table")]
        .filter((part) => part.getBoundingClientRect().width > width).length"""
    page = drawn(page_of(marked_up, width=390))
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.evaluate(too_wide, 390) == 0
    page.set_viewport_size({"width": 1280, "height": 900})
    page.wait_for_function(f"() => ({too_wide})(680) > 2")
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate(too_wide, 680) == 0


def test_a_fleet_can_be_searched_sorted_and_paged(fleet, page_of):
    page = page_of(fleet)
    rows, status = page.locator(".searchable tbody tr"), page.get_by_role("status")

    def first():
        name, _, interval, *_ = rows.first.locator("td").all_inner_texts()
        return name, interval

    assert (rows.count(), status.inner_text()) == (25, "1 to 25 of 2,000 assets")
    assert first() == (NAMES[0], "500")
    page.get_by_role("button", name="Next").click()
    assert first() == ("Pump 25", "525")
    page.get_by_role("button", name="Interval").click()
    assert first() == ("Pump 1999", "2,499")
    page.get_by_role("searchbox").fill("pump 1234")
    assert (rows.count(), first()) == (1, ("Pump 1234", "1,734"))
    page.get_by_role("searchbox").fill("no such thing")
    assert (rows.count(), status.inner_text()) == (0, "No assets match.")
