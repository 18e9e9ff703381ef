# The reference for smooth_map: every model in JAGS, written in the eigenvectors of the map's dense
# precision matrix, as Zhang, Hodges and Banerjee write theirs.
#
# Time has eigenvectors too. Mode 1 is constant, and carries the spatial effects (term 1). The other
# modes are those of a centred random walk, and carry the trend and the interaction (term 2).
#
# Two devices recur. An observed 1 ~ dgamma(shape, rate * x) gives x a gamma prior when log(x) is flat.
# And each effect is stretch * raw, with a prior on the product's precision alone: the stretch changes
# no posterior, but lets JAGS rescale a whole field at once.

PREDICTOR <- "
  for (p in 1:n_fixed) { beta[p] ~ dnorm(0, fixed_precision[p]) }
  for (i in 1:n_areas) {
    for (s in 1:n_modes) {
      for (k in 1:n_fields) { z[i, s, k] <- stretch[k, term[s]] * inprod(vectors[i, ], raw[, s, k]) }
      for (j in 1:n_diseases) { field[i, s, j] <- inprod(contrasts[j, ], z[i, s, ]) }
    }
  }
  for (n in 1:n_cells) {
    eta[n] <- inprod(fixed[n, ], beta) + trend[period[n], disease[n]] +
              inprod(modes[period[n], 1:n_modes], field[area[n], , disease[n]])
  }
  for (r in 1:n_terms) {
    for (k in 1:n_fields) {
      log_stretch[k, r] ~ dnorm(0, 0.25)
      stretch[k, r] <- exp(log_stretch[k, r])
    }
  }"

# SANOVA, separate CARs, BYM2 and Leroux. tau^power is gamma: a power of -1/2 gives the PC prior.
INDEPENDENT_FIELDS <- "
  for (k in 1:n_fields) {
    for (r in 1:n_terms) {
      log_raw_tau[k, r] ~ dunif(-200, 200)
      raw_tau[k, r] <- exp(log_raw_tau[k, r])
      tau[k, r] <- raw_tau[k, r] / stretch[k, r]^2
      ones[k, r] ~ dgamma(shape[k, r], rate[k, r] * tau[k, r]^power[k, r])
    }
    for (s in 1:n_modes) {
      for (m in 1:n_vectors) {
        raw[m, s, k] ~ dnorm(0, raw_tau[k, term[s]] * roughness[s] * weight[m, k, term[s]])
      }
    }
  }"

WEIGHTS <- list(
  car = "
  for (r in 1:n_terms) { for (k in 1:n_fields) { weight[1:n_vectors, k, r] <- values } }",
  leroux = "
  for (r in 1:n_terms) {
    for (k in 1:n_fields) {
      mixing[k, r] ~ dunif(0, 1)
      weight[1:n_vectors, k, r] <- mixing[k, r] * values + 1 - mixing[k, r]
    }
  }",
  # An observed 0 ~ dexp(f) multiplies the posterior by f, here the PC prior's density.
  bym2 = "
  for (r in 1:n_terms) {
    for (k in 1:n_fields) {
      mixing[k, r] ~ dunif(0, 1)
      weight[1:n_vectors, k, r] <- 1 / (1 - mixing[k, r] + mixing[k, r] / values)
      distance[k, r] <- sqrt(max(1e-300, sum(mixing[k, r] * excess - log(1 + mixing[k, r] * excess))))
      gradient[k, r] <- mixing[k, r] * sum(excess^2 / (1 + mixing[k, r] * excess)) / (2 * distance[k, r])
      zeros[k, r] ~ dexp(exp(-penalty * distance[k, r]) * gradient[k, r])
    }
  }"
)

# MCAR. The half-t prior of Huang and Wand is a Wishart whose R is diagonal and gamma.
CORRELATED_FIELDS <- "
  for (r in 1:n_terms) {
    raw_omega[1:n_fields, 1:n_fields, r] ~ dwish(raw_r[, , r], df[r])
    for (k in 1:n_fields) {
      log_raw_diagonal[k, r] ~ dunif(-200, 200)
      ones[k, r] ~ dgamma(0.5, exp(log_raw_diagonal[k, r]) * (stretch[k, r] / units[k])^2)
      for (l in 1:n_fields) {
        raw_r[k, l, r] <- wishart_r[k, l, r] / (stretch[k, r] * stretch[l, r]) +
                          half_t[r] * (k == l) * 2 * 2 * exp(log_raw_diagonal[k, r])
        omega[k, l, r] <- raw_omega[k, l, r] / (stretch[k, r] * stretch[l, r])
      }
    }
  }
  for (s in 1:n_modes) {
    for (m in 1:n_vectors) {
      even[m, s, 1:n_fields] ~ dmnorm(origin, raw_omega[, , term[s]])
      for (k in 1:n_fields) { raw[m, s, k] <- even[m, s, k] / sqrt(values[m] * roughness[s]) }
    }
  }"

NO_TREND <- "
  for (j in 1:n_diseases) { trend[1, j] <- 0 }"

TREND <- "
  for (j in 1:n_diseases) {
    log_raw_tau_time[j] ~ dunif(-200, 200)
    log_time_stretch[j] ~ dnorm(0, 0.25)
    tau_time[j] <- exp(log_raw_tau_time[j] - 2 * log_time_stretch[j])
    time_ones[j] ~ dgamma(time_prior[1], time_prior[2] * tau_time[j]^time_prior[3])
    for (s in 2:n_periods) { walk[s - 1, j] ~ dnorm(0, exp(log_raw_tau_time[j]) * roughness[s]) }
    for (t in 1:n_periods) { trend[t, j] <- exp(log_time_stretch[j]) * inprod(modes[t, 2:n_periods], walk[, j]) }
  }"

LIKELIHOODS <- list(
  normal = "
  error_precision ~ dgamma(error_prior[1], error_prior[2])
  for (n in 1:n_seen) { y[n] ~ dnorm(eta[seen[n]], error_precision) }",
  poisson = "
  for (n in 1:n_seen) { y[n] ~ dpois(exp(log(size[n]) + eta[seen[n]])) }",
  plain_binomial = "
  for (n in 1:n_seen) { y[n] ~ dbin(ilogit(eta[seen[n]]), size[n]) }",
  # A binomial count is one of two Poisson counts with a free common level, given their sum.
  # JAGS mixes far better in this form when cases are rare.
  binomial = "
  for (n in 1:n_seen) {
    common[n] ~ dnorm(0, 1e-8)
    y[n] ~ dpois(exp(common[n] + eta[seen[n]]))
    others[n] ~ dpois(exp(common[n]))
  }"
)

SUPPRESSED <- "
  for (n in 1:n_hidden) { inside[n] ~ dinterval(y[hidden[n]], bounds[n, ]) }"

SUPPRESSED_TRIALS <- "
  for (n in 1:n_hidden) { trials[n] ~ dsum(y[hidden[n]], others[hidden[n]]) }"

# Each part of the model below is a list of JAGS code, its data, its initial values and what to keep.

laplacian <- function(adjacency) diag(rowSums(adjacency), nrow(adjacency)) - adjacency

# The eigenvalues and eigenvectors of the map's precision matrix, with the zeros made exact.
spectrum <- function(precision) {
  found <- eigen(precision, symmetric = TRUE)
  found$values[found$values < 1e-9] <- 0
  found
}

# Multiply each part of the map by the geometric mean of its variances.
scaled <- function(precision) {
  found <- spectrum(precision)
  positive <- found$values > 0
  variances <- found$vectors[, positive, drop = FALSE]^2 %*% (1 / found$values[positive])
  variances[diag(precision) == 0] <- 1
  mean_of_part <- tcrossprod(found$vectors[, !positive, drop = FALSE])
  precision * as.vector(exp(mean_of_part %*% log(variances)))
}

# `flat` holds the directions with no prior; `excess` is what BYM2's prior on the mixing needs.
map_basis <- function(adjacency, model, alpha, islands) {
  precision <- laplacian(adjacency)
  if (alpha < 1) precision <- diag(pmax(rowSums(adjacency), 1)) - alpha * adjacency
  found <- spectrum(if (model == "bym2") scaled(precision) else precision)
  zero <- found$values == 0
  flat <- zero & islands == "separate"
  values <- if (model == "leroux") found$values else ifelse(zero, 1, found$values)
  list(values = values[!flat], vectors = found$vectors[, !flat, drop = FALSE],
       flat = found$vectors[, flat, drop = FALSE], excess = 1 / found$values[!zero] - 1)
}

time_basis <- function(n_periods) {
  found <- spectrum(laplacian(1 * (abs(outer(1:n_periods, 1:n_periods, "-")) == 1)))
  list(modes = cbind(1, found$vectors[, -n_periods, drop = FALSE]), roughness = c(1, found$values[-n_periods]))
}

# The shape and rate of the gamma prior on tau^power, and the power.
precision_prior <- function(prior, unit) {
  if (is.null(prior)) c(1, -log(0.01) / unit, -0.5) else c(prior$shape, prior$rate, 1)
}

# The rate of the truncated exponential under which the mixing is below 1/2 with probability 2/3.
mixing_penalty <- function(excess) {
  distance <- function(mixing) sqrt(sum(mixing * excess - log1p(mixing * excess)))
  gap <- function(rate) expm1(-rate * distance(0.5)) / expm1(-rate * distance(1)) - 2 / 3
  uniroot(gap, c(-50, 51) / distance(1), tol = 1e-12)$root
}

# priors: for each term, a list with one prior for each field.
independent_fields <- function(model, priors, contrasts, units, basis) {
  field_units <- sqrt(colSums(contrasts^2 * units^2))
  ones <- matrix(1, ncol(contrasts), length(priors))
  each <- sapply(priors, function(term) mapply(precision_prior, term, field_units))
  of <- function(row) ones * matrix(each, 3)[row, ]
  data <- list(ones = ones, shape = of(1), rate = of(2), power = of(3))
  # With no neighbours every eigenvalue is 1, and BYM2's mixing is uniform and idle, as Leroux's would be.
  if (model == "bym2" && !length(basis$excess)) model <- "leroux"
  if (model == "bym2") {
    data <- c(data, list(zeros = 0 * ones, excess = basis$excess, penalty = mixing_penalty(basis$excess)))
  }
  mixes <- model %in% c("bym2", "leroux")
  list(code = c(INDEPENDENT_FIELDS, WEIGHTS[[if (mixes) model else "car"]]), data = data,
       start = list(log_raw_tau = ones * log(4 / field_units^2)), keep = c("tau", if (mixes) "mixing"))
}

correlated_fields <- function(priors, units) {
  size <- length(units)
  priors <- lapply(priors, `[[`, 1)
  half_t <- sapply(priors, is.null)
  r <- function(prior) if (length(prior$r) > 1) prior$r else diag(sum(prior$r), size)
  df <- function(prior) if (is.null(prior)) 2 + size - 1 else prior$df
  ones <- matrix(1, size, length(priors))
  shaped <- function(values) array(values, c(size, size, length(priors)))
  list(code = CORRELATED_FIELDS,
       data = list(ones = ones, units = units, origin = numeric(size), half_t = half_t + 0,
                   wishart_r = shaped(sapply(priors, r)), df = sapply(priors, df)),
       start = list(log_raw_diagonal = ones * log(units^2 / 4), raw_omega = shaped(diag(4 / units^2))),
       keep = "omega")
}

time_trend <- function(n_periods, n_diseases, prior, unit) {
  if (n_periods == 1) return(list(code = NO_TREND))
  ones <- rep(1, n_diseases)
  list(code = TREND, data = list(n_periods = n_periods, time_ones = ones, time_prior = precision_prior(prior, unit)),
       start = list(log_raw_tau_time = ones * log(4 / unit^2)), keep = "tau_time")
}

# Counts that add up to `total` within their bounds, from which to start.
share_out <- function(low, high, total) {
  while (sum(low) < total) {
    room <- head(which(low < high), total - sum(low))
    low[room] <- low[room] + 1
  }
  low
}

likelihood <- function(family, low, high, size, total_of, totals, error_prior, unit) {
  seen <- which(size > 0)
  low <- low[seen]
  high <- high[seen]
  size <- size[seen]
  hidden <- which(low < high)
  y <- replace(low, hidden, NA)
  first <- replace(NA * low, hidden, low[hidden])
  parts_of <- lapply(seq_along(totals), function(k) which(total_of[seen] == k))
  for (k in seq_along(totals)) first[parts_of[[k]]] <- share_out(low[parts_of[[k]]], high[parts_of[[k]]], totals[k])
  # JAGS keeps one sum of a count at a time, so binomial counts with totals are written plainly.
  if (family == "binomial" && length(totals)) family <- "plain_binomial"
  part <- switch(family,
    normal = list(data = list(error_prior = precision_prior(error_prior)[1:2]),
                  start = list(error_precision = 1 / unit^2), keep = "error_precision"),
    plain_binomial = ,
    poisson = list(data = list(size = size)),
    binomial = list(data = list(others = size - y), start = list(common = log(size - low + 0.5)))
  )
  part$code <- LIKELIHOODS[[family]]
  part$data <- c(part$data, list(y = y, seen = seen, n_seen = length(seen)))
  if (!length(hidden)) return(part)
  bounds <- cbind(low[hidden] - 0.5, pmin(high[hidden], 1e15) + 0.5)
  part$code <- c(part$code, SUPPRESSED)
  part$data <- c(part$data, list(hidden = hidden, n_hidden = length(hidden), bounds = bounds, inside = 1 + 0 * hidden))
  part$start$y <- first
  for (k in seq_along(totals)) {
    part$code <- c(part$code, sprintf("totals[%d] ~ dsum(%s)", k, toString(sprintf("y[%d]", parts_of[[k]]))))
    part$data$totals <- totals
  }
  if (family == "binomial") {
    part$code <- c(part$code, SUPPRESSED_TRIALS)
    part$data$trials <- size[hidden]
    part$start$others <- size - first
  }
  part
}

# The unsmoothed columns: each disease's level, the levels of separate parts, and last the slopes.
fixed_effects <- function(cells, flat, contrasts, covariates, weights, unit) {
  levels <- outer(cells$disease, seq_len(nrow(contrasts)), "==") + 0
  share <- levels * weights / as.vector(levels %*% crossprod(levels, weights))
  centred <- covariates - levels %*% crossprod(share, covariates)
  variances <- crossprod(share, centred^2)
  sd <- sqrt(colSums(variances) / colSums(variances > 0))
  parts <- kronecker(contrasts, flat)[cells$area + nrow(flat) * (cells$disease - 1), , drop = FALSE]
  free <- cbind(levels, parts)
  independent <- qr(zapsmall(free))
  free <- free[, independent$pivot[seq_len(independent$rank)], drop = FALSE]
  list(columns = cbind(free, sweep(centred, 2, sd, "/")), sd = sd,
       precision = c(rep(1e-8, ncol(free)), rep(1e-3, length(sd))) / unit^2)
}

# Add rounds of sweeps until every quantity has the effective size that is wanted, or the limit is met.
run_jags <- function(parts, effective_size, most_sweeps, seed) {
  gather <- function(name) do.call(c, lapply(parts, `[[`, name))
  rjags::load.module("glm", quiet = TRUE)
  on.exit(rjags::unload.module("glm", quiet = TRUE))
  start <- c(gather("start"), list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = seed))
  code <- textConnection(c("model {", gather("code"), "}"))
  on.exit(close(code), add = TRUE)
  began <- proc.time()[["elapsed"]]
  jags <- rjags::jags.model(code, gather("data"), start, n.adapt = 0, quiet = TRUE)
  compile_seconds <- proc.time()[["elapsed"]] - began
  seconds <- system.time(rjags::adapt(jags, 300, end.adaptation = TRUE, progress.bar = "none"))[["elapsed"]]
  kept <- list()
  sweeps <- 0
  more <- min(most_sweeps, 2 * effective_size)
  repeat {
    seconds <- seconds + system.time(
      new <- rjags::jags.samples(jags, gather("keep"), more, progress.bar = "none")
    )[["elapsed"]]
    for (name in names(new)) kept[[name]] <- rbind(kept[[name]], t(matrix(new[[name]], ncol = more)))
    sweeps <- sweeps + more
    reached <- min(coda::effectiveSize(apply(do.call(cbind, kept[names(kept) != "beta"]), 2, rank)))
    if (reached >= effective_size || sweeps >= most_sweeps) break
    more <- ceiling(min(most_sweeps - sweeps, 3 * sweeps, sweeps * (1.2 * effective_size / reached - 1)))
  }
  list(draws = kept, effective_size = reached, seconds = seconds, compile_seconds = compile_seconds)
}

# low, high, size, weights: area x period x disease. size is the expected count, the trials or 1, and is
# 0 where a cell says nothing. covariates: cells x slopes. contrasts: diseases x fields.
# total_of: like low, the number of the total that a suppressed cell is in, or 0.
# Each matrix of draws has a row for each sweep, and its array laid along that row in R's order.
sample_posterior <- function(adjacency, family, low, high, size, total_of, totals, weights, covariates, model,
                             contrasts, alpha, islands, priors, time_prior, error_prior,
                             effective_size, most_sweeps, seed) {
  extent <- dim(low)
  cells <- expand.grid(area = 1:extent[1], period = 1:extent[2], disease = 1:extent[3])
  by_disease <- function(values) apply(ifelse(size > 0, values, NA), 3, mean, na.rm = TRUE)
  centre <- if (family == "normal") by_disease(low)[cells$disease] else 0
  units <- if (family == "normal") sqrt(by_disease((low - centre)^2)) else rep(1, extent[3])
  units[units == 0] <- if (any(units > 0)) max(units) else 1
  unit <- sqrt(mean(units^2))
  basis <- map_basis(adjacency, model, alpha, islands)
  fixed <- fixed_effects(cells, basis$flat, contrasts, covariates, as.vector(weights), unit)
  n_modes <- if (length(priors) > 1) extent[2] else 1
  predictor <- list(
    code = PREDICTOR,
    data = c(cells, basis[c("values", "vectors")], time_basis(extent[2]), list(
      n_areas = extent[1], n_diseases = extent[3], n_cells = nrow(cells), n_vectors = length(basis$values),
      n_modes = n_modes, n_terms = length(priors), term = pmin(1:n_modes, 2), n_fields = ncol(contrasts),
      contrasts = contrasts, fixed = fixed$columns, n_fixed = ncol(fixed$columns), fixed_precision = fixed$precision
    )),
    keep = c("eta", "beta")
  )
  if (family != "normal") {
    crude <- by_disease(low + 0.5) / by_disease(if (family == "binomial") size - low + 0.5 else size)
    predictor$start <- list(beta = c(log(crude), numeric(ncol(fixed$columns) - extent[3])))
  }
  run <- run_jags(list(
    predictor,
    if (model == "mcar") correlated_fields(priors, rep_len(units, ncol(contrasts)))
    else independent_fields(model, priors, contrasts, units, basis),
    time_trend(extent[2], extent[3], time_prior, unit),
    likelihood(family, low - centre, high - centre, size, total_of, totals, error_prior, unit)
  ), effective_size, most_sweeps, seed)
  slopes <- ncol(fixed$columns) - length(fixed$sd) + seq_along(fixed$sd)
  run$draws$beta <- sweep(run$draws$beta[, slopes, drop = FALSE], 2, fixed$sd, "/")
  run$draws$eta <- sweep(run$draws$eta, 2, centre, "+")
  run
}
