# Relative risks by area and age in mgcv: a Markov random field and an independent effect for each area's
# level, and a tensor product of a second field with a spline in age. The fields are of low rank, for speed.

# cases, expected: area x age. The result is draw x area x age, from the approximate posterior.
draw_log_risks <- function(cases, expected, ages, pairs, ranks, draws, seed) {
  set.seed(seed)
  size <- nrow(cases)
  adjacency <- matrix(0, size, size, dimnames = list(1:size, 1:size))
  adjacency[rbind(pairs, pairs[, 2:1])] <- 1
  # The ridge gives islands, and the levels of a map's parts, a proper prior.
  map <- list(penalty = diag(pmax(rowSums(adjacency), 1) + 1e-3) - adjacency)
  cells <- data.frame(cases = c(cases), log_expected = log(c(expected)),
                      area = factor(c(row(cases))), age = ages[c(col(cases))])
  cells$own <- cells$area
  fit <- mgcv::bam(
    cases ~ offset(log_expected) + s(age, bs = "cr", k = 4) + s(own, bs = "re") +
      s(area, bs = "mrf", xt = map, k = ranks[1]) +
      ti(area, age, bs = c("mrf", "cr"), xt = list(map, NULL), k = c(ranks[2], 4)),
    family = poisson, data = cells, discrete = TRUE
  )
  design <- predict(fit, cells, type = "lpmatrix")
  array(tcrossprod(mgcv::rmvn(draws, coef(fit), fit$Vp), design), c(draws, dim(cases)))
}
