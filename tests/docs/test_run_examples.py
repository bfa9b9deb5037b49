"""The script that keeps the pages' output true."""

import runpy
from pathlib import Path

import pytest

check = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "run_examples.py"))["check"]

PAGE = """\
<!-- setup: setup.py -->

<!-- file: a.txt -->
```toml
size = 3
```

```python
print("value", hidden / 2)
```
%s
<!-- not run: needs a device -->
```python
raise SystemExit
```

```console
$ cat a.txt
%s```
"""
TRUE = PAGE % ("\n```text\nvalue 0.5\n```\n", "size = 3\n")


@pytest.fixture
def page(tmp_path):
    (tmp_path / "setup.py").write_text("hidden = 1")
    return tmp_path / "page.md"


def test_an_update_writes_the_output_in_once(page):
    page.write_text(PAGE % ("", ""))
    assert not check(page, update=False)
    for _ in range(2):
        check(page, update=True)
        assert page.read_text() == TRUE


@pytest.mark.parametrize(
    ("shown", "passes"), [("value 0.501", True), ("value 0.52", False), ("bound 0.5", False)]
)
def test_words_must_agree_and_numbers_be_close(page, shown, passes):
    page.write_text(TRUE.replace("value 0.5", shown))
    assert check(page, update=False) == passes


def test_a_failing_command_stops_the_check(page):
    page.write_text("```console\n$ cat missing\n```\n")
    with pytest.raises(RuntimeError, match="cat missing failed"):
        check(page, update=True)
