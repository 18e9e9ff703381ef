# Directly standardised rates from the package epitools.

# `cases` and `people` are matrices of rate x age group. Returns each rate with its lower and upper limits.
direct <- function(cases, people, standard, level) {
  t(vapply(seq_len(nrow(cases)), function(row) {
    # epitools divides by the population, so a group with nobody in it is left out, and keeps its share.
    some <- people[row, ] > 0
    found <- epitools::ageadjust.direct(
      cases[row, some], people[row, some], stdpop = standard[some], conf.level = level
    )
    unname(found[c("adj.rate", "lci", "uci")]) * sum(standard[some]) / sum(standard)
  }, numeric(3)))
}
