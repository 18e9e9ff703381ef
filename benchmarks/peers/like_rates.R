# Approximate fits of models like that of smooth_rates. Each gives its log rates, as area x column, and the
# seconds of the fit alone, with no intervals. `pairs` are the neighbours, and `scale` multiplies D - W.

# The ridge gives islands, and the levels of a map's parts, a proper prior.
structure_of <- function(pairs, size, scale = 1) {
  adjacency <- Matrix::sparseMatrix(c(pairs), c(pairs[, 2:1]), x = 1, dims = c(size, size))
  scale * (Matrix::Diagonal(x = pmax(Matrix::rowSums(adjacency), 1) + 1e-3) - adjacency)
}

# `age` and `other` place each column, and `other` is the sex or the year. The fields are of low rank and the
# counts are Poisson, which both save time.
fit_mgcv <- function(cases, people, pairs, age, other, ranks) {
  penalty <- as.matrix(structure_of(pairs, nrow(cases)))
  dimnames(penalty) <- rep(list(seq_len(nrow(cases))), 2)
  map <- list(penalty = penalty)
  cells <- data.frame(cases = c(cases), log_people = log(c(people)), area = factor(c(row(cases))),
                      column = factor(c(col(cases))), age = age[c(col(cases))], other = other[c(col(cases))])
  cells$own <- cells$area
  loadNamespace("mgcv")
  seconds <- system.time(fit <- mgcv::bam(
    cases ~ offset(log_people) + column + s(own, bs = "re") + s(area, bs = "mrf", xt = map, k = ranks[1]) +
      ti(area, age, bs = c("mrf", "cr"), xt = list(map, NULL), k = c(ranks[2], 4)) + s(own, age, bs = "re") +
      s(area, by = other, bs = "mrf", xt = map, k = ranks[2]),
    family = poisson, data = cells, discrete = TRUE
  ))[["elapsed"]]
  list(log_rate = matrix(log(fitted(fit)), nrow(cases)) - log(people), seconds = seconds)
}

fit_tmb <- function(cases, people, pairs, scale, shapes, places, penalties, library) {
  loadNamespace("TMB")
  dyn.load(TMB::dynlib(library))
  data <- list(cases = cases, log_people = log(people), shapes = shapes, places = places, penalties = penalties,
               structure = as(structure_of(pairs, nrow(cases), scale), "TsparseMatrix"))
  fields <- matrix(0, nrow(cases), nrow(shapes))
  start <- list(log_sd = rep(log(0.05), length(penalties)), whole_map = log(colSums(cases) / colSums(people)),
                spatial = fields, effects = fields)
  seconds <- system.time({
    model <- TMB::MakeADFun(data, start, random = c("whole_map", "spatial", "effects"),
                            DLL = basename(library), silent = TRUE)
    nlminb(model$par, model$fn, model$gr, control = list(rel.tol = 1e-7))
  })[["elapsed"]]
  best <- model$env$parList(par = model$env$last.par.best)
  list(log_rate = sweep(best$effects %*% shapes, 2, best$whole_map, "+"), seconds = seconds)
}
