# Plain R for life expectancy, years of life lost, exact ratios and the spatial scan.

# Chiang's table, from the top down, for each row of `deaths` and `years`. `lived` is the share of each closed
# group that those who die in it have lived. Returns the expectancy at the first age and its standard error.
life_expectancy <- function(deaths, years, starts, lived) {
  last <- length(starts)
  closed <- seq_len(last - 1)
  n <- diff(as.vector(starts))
  t(vapply(seq_len(nrow(deaths)), function(row) {
    d <- deaths[row, ]
    m <- d / years[row, ]
    a <- lived[row, closed]
    q <- pmin(n * m[closed] / (1 + n * (1 - a) * m[closed]), 1)
    l <- cumprod(c(1, 1 - q))
    in_group <- c(l[closed] * ifelse(q < 1, n * (1 - q + a * q), 1 / m[closed]), l[last] / m[last])
    e <- rev(cumsum(rev(in_group))) / l
    terms <- l[closed]^2 * ((1 - a) * n + e[-1])^2 * q^2 * (1 - q) / d[closed]
    c(e[1], sqrt(sum(terms[d[closed] > 0 & l[-1] > 0]) + l[last]^2 / (d[last] * m[last]^2)))
  }, numeric(2)))
}

# Years lost per person. `band` is the standard's band of each column, and `shares` are those bands'.
years_lost <- function(deaths, people, middles, before, band, shares) {
  vapply(seq_len(nrow(deaths)), function(row) {
    lost <- tapply(deaths[row, ] * (before - middles[row, ]), as.vector(band), sum)
    at_risk <- tapply(people[row, ], as.vector(band), sum)
    sum((as.vector(shares) * lost / at_risk)[at_risk > 0])
  }, numeric(1))
}

# The ratio, its exact limits and p-value, and the fewest cases and smallest ratio that would be detected.
indirect <- function(cases, expected, level, power) {
  t(mapply(function(x, e) {
    test <- poisson.test(x, e, conf.level = level)
    needed <- qpois((1 - level) / 2, e, lower.tail = FALSE) + 1
    ratio <- uniroot(function(r) ppois(needed - 1, r * e, lower.tail = FALSE) - power, c(0, 2),
      extendInt = "upX", tol = 1e-12
    )$root
    unname(c(test$estimate, test$conf.int, test$p.value, needed, ratio))
  }, cases, expected))
}

# The likeliest cluster, from every circle and run of periods. `cases` and `expected` are area x period.
# Returns its log likelihood ratio, cases, expected cases and number of areas.
scan <- function(points, cases, expected, max_share, runs) {
  total <- sum(cases)
  best <- numeric(4)
  for (centre in seq_len(nrow(points))) {
    distance <- sqrt(colSums((t(points) - points[centre, ])^2))
    near <- order(distance, na.last = NA)
    if (!length(near)) next
    is_circle <- c(diff(distance[near]) > 1e-9 * head(distance[near], -1), TRUE) &
      cumsum(rowSums(expected)[near]) <= max_share * total * (1 + 1e-12)
    for (run in seq_len(nrow(runs))) {
      during <- (runs[run, 1] + 1):runs[run, 2]
      x <- cumsum(rowSums(cases[near, during, drop = FALSE]))
      e <- cumsum(rowSums(expected[near, during, drop = FALSE]))
      for (k in which(is_circle & x > e & x >= 2)) {
        ratio <- dbinom(x[k], total, x[k] / total, log = TRUE) - dbinom(x[k], total, e[k] / total, log = TRUE)
        if (ratio > best[1]) best <- c(ratio, x[k], e[k], k)
      }
    }
  }
  best
}
