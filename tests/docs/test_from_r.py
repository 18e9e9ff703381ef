"""The page for R's users, and the conversions that it promises. One R process serves both."""

import os
import re
import subprocess
import sys
from pathlib import Path

import sanova
from tests.docs.examples import DOCS
from tests.rbridge.live import needs_r

_STEP = re.compile(r"(?ms)^```r\n(.*?)^```$|^<!-- check in R: (.*?) -->")
CONVERSIONS = """
reticulate::py_run_string("import warnings; warnings.simplefilter('error', RuntimeWarning)")
same <- reticulate::py_eval("lambda value: value")
table <- data.frame(
  count = c(3L, 1L, 2L), number = c(0.1, NA, Inf), flag = c(TRUE, NA, FALSE), text = c("NA", NA, "\\u00e9"),
  group = factor(c("b", NA, "a"), c("b", "z", "a")), dose = ordered(c("low", "high", "low"), c("low", "high"))
)
refusal <- function(call) tryCatch(call, error = conditionMessage)
stopifnot(
  identical(same(table), table),
  identical(same(table[1, ]), table[1, ]),
  identical(same(data.frame(n = c(1L, NA)))$n, c(1, NA)),
  identical(same(data.frame(day = as.Date(c("2020-01-31", NA))))$day, c("2020-01-31", NA)),
  identical(same(counties)$NAME, counties$NAME),
  identical(sf::st_coordinates(same(counties)), sf::st_coordinates(counties)),
  reticulate::py_eval("lambda frame: (frame['number'] * 2).isna().sum().item()")(table) == 1,
  identical(same(mtcars), mtcars),
  all.equal(
    sanova$anova(breaks ~ wool * tension, warpbreaks[-1, ], type = 2)$summary()$p_value,
    car::Anova(lm(breaks ~ wool * tension, warpbreaks[-1, ]))[["Pr(>F)"]]
  ),
  grepl("variable must be one of", refusal(as_coda(fit, "rates"))),
  grepl("not '37000'", refusal(as_coda(fit, "rate", area = 37000)))
)
"""


@needs_r
def test_the_page_runs_and_values_cross_whole(tmp_path):
    steps = _STEP.findall((DOCS / "from-r.md").read_text(encoding="utf-8"))
    script = [code or f"stopifnot({claim})" for code, claim in steps]
    (tmp_path / "page.R").write_text("\n".join([*script, CONVERSIONS]), encoding="utf-8")
    python = {"RETICULATE_PYTHON": sys.executable, "PYTHONPATH": str(Path(sanova.__file__).parents[1])}
    done = subprocess.run(
        ["Rscript", "page.R"], cwd=tmp_path, env=os.environ | python, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
