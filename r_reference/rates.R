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

# The slope of a quasi-Poisson line through each row of crude rates, its standard error, and the dispersion.
trend <- function(cases, people, times) {
  t(vapply(seq_len(nrow(cases)), function(row) {
    line <- summary(glm(
      cases[row, ] ~ times + offset(log(people[row, ])),
      family = quasipoisson, control = list(epsilon = 1e-14, maxit = 100)
    ))
    unname(c(line$coefficients[2, 1:2], line$dispersion))
  }, numeric(3)))
}

# The ratio of the two crude rates in each row, with its exact limits.
ratio <- function(cases, people, level) {
  t(vapply(seq_len(nrow(cases)), function(row) {
    found <- poisson.test(cases[row, ], people[row, ], conf.level = level)
    unname(c(found$estimate, found$conf.int))
  }, numeric(3)))
}

# The areas that are high, from exact tests against `usual` with the false discovery rate of each.
high <- function(cases, people, usual) {
  tests <- mapply(function(x, n) poisson.test(x, n, usual, alternative = "greater")$p.value, cases, people)
  p.adjust(tests, "BH")
}

# The 95% limits of each area's rank, from Poisson counts simulated about its own.
ranks <- function(cases, people) {
  set.seed(1)
  simulated <- replicate(4000, rank(-rpois(length(cases), cases) / people, ties.method = "random"))
  t(apply(simulated, 1, quantile, c(0.025, 0.975), type = 1))
}
