"""The harness itself: a page's faults must not pass unseen."""

import pytest


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("<script>console.error('oh')</script>", "console: oh"),
        ("<script>throw new Error('oh')</script>", "script: oh"),
        ("<script>alert('oh')</script>", "dialog: oh"),
        ("<img src='beside.png'>", "request: {folder}/beside.png"),
    ],
)
def test_a_fault_is_noticed(page_of, page_faults, tmp_path, body, fault):
    (path := tmp_path / "page.html").write_text(f"<!doctype html>{body}")
    page_of(path).close()
    assert fault.format(folder=tmp_path.as_uri()) in page_faults
    page_faults.clear()
