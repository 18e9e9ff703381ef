# The array prior of smooth_rates and smooth_map(model = "array") in JAGS, with dense matrices.
# As in map.R, each standard deviation is a stretch times a raw one, which changes no posterior but lets JAGS
# rescale a whole term at once. An observed 1 ~ dexp(rate * sd) gives log(sd) the density of sd ~ dexp(rate).
# Likewise an observed 1 ~ dbern(p) multiplies that density by p.

WHOLE_MAP <- "
  for (k in 1:n_sds) {
    log_stretch[k] ~ dnorm(0, 0.25)
    log_raw_sd[k] ~ dunif(-30, 30)
    stretch[k] <- exp(log_stretch[k])
    precision[k] <- exp(-2 * log_raw_sd[k])
    spread[k] <- exp(log_stretch[k] + log_raw_sd[k])
    ones[k] ~ dexp(penalty[k] * spread[k])
    calm[k] ~ dbern(1 / (1 + over_knee[k] * spread[k])^2)
  }
  stretch[n_sds + 1] <- 1
  precision[n_sds + 1] <- 1
  for (p in 1:n_effects) {
    beta[p] ~ dnorm(0, precision[group[p]])
    effect[p] <- stretch[group[p]] * beta[p]
  }
  for (n in 1:n_cells) {
    eta[n] <- centre[n] + inprod(design[n, ], effect) + local[area[n], column[n]] + outlying[area[n], column[n]]
  }"

# The first part is the spatial one, if there are two. `link` is 1 on its diagonal, with loadings above.
AREAS <- "
  for (l in 1:n_loadings) { loading[l] ~ dnorm(0, 1 / loading_sd[l]^2) }
  for (s in 1:n_shapes) {
    for (t in 1:n_shapes) { link[s, t] <- (s == t) + learnt[s, t] * loading[which_loading[s, t]] }
    for (r in 1:n_parts) {
      for (i in 1:n_areas) {
        raw[(r - 1) * n_areas + i, s] ~ dnorm(0, precision[component[s, r]])
        field[(r - 1) * n_areas + i, s] <- stretch[component[s, r]] * raw[(r - 1) * n_areas + i, s] *
          widening[i, component[s, r]]
      }
    }
  }
  weights <- link %*% shapes
  for (i in 1:n_areas) {
    for (s in 1:n_shapes) { own[i, s] <- inprod(roots[i, ], field[, s]) }
    for (j in 1:n_columns) { local[i, j] <- inprod(own[i, ], weights[, j]) }
  }"

SIZES <- "
  size_exponent ~ dexp(size_penalty)
  for (i in 1:n_areas) { widening[i, sized] <- sizes[i]^(-size_exponent / 2) }"

# The sum of so many normal outliers on one run. An area with more than the sampler allows is too rare to count.
OUTLIERS <- "
  for (k in 1:n_kinds) {
    outlier_rate[k] ~ dexp(1 / usual[k])
    outlier_sd[k] ~ dexp(outlier_penalty) T(least, )
  }
  for (i in 1:n_areas) {
    for (r in 1:n_runs) {
      number[i, r] ~ dpois(outlier_rate[kind[r]] * run_chance[r])
      standard[i, r] ~ dnorm(0, 1)
      outlier[i, r] <- sqrt(number[i, r]) * outlier_sd[kind[r]] * standard[i, r]
    }
    for (j in 1:n_columns) { outlying[i, j] <- inprod(outlier[i, ], patterns[, j]) }
  }"

# A cell's own variation is a quantile of its distribution, which mixes well even where there is hardly any.
CELL_SD <- "
  cell_sd ~ dexp(cell_penalty) T(1e-4, )
  theta <- 1 / cell_sd^2
  for (n in 1:n_cells) { chance[n] ~ dunif(0, 1) }"

RATES <- list(
  poisson = "exp(eta[n])",
  binomial = "ilogit(eta[n])",
  negative_binomial = "exp(eta[n] + log(qgamma(chance[n], theta, theta)))",
  beta_binomial = "qbeta(chance[n], theta / ilogit(-eta[n]), theta / ilogit(eta[n]))"
)

COUNTS <- list(
  poisson = "dpois(exp(log(size[n]) + eta[seen[n]]))",
  binomial = "dbin(rate[seen[n]], size[n])",
  negative_binomial = "dpois(exp(log(size[n]) + eta[seen[n]] + log(qgamma(chance[seen[n]], theta, theta))))",
  beta_binomial = "dbin(rate[seen[n]], size[n])"
)

area_terms <- function(adjacency, n_columns, shapes, component, which_loading, loading_sd, common) {
  n_areas <- nrow(adjacency)
  if (!length(shapes)) return(list(data = list(local = matrix(0, n_areas, n_columns))))
  roots <- diag(n_areas)
  if (ncol(component) == 2) {
    basis <- common$map_basis(adjacency, "bym2", 1, "pooled")
    roots <- cbind(sweep(basis$vectors, 2, sqrt(basis$values), "/"), roots)
  }
  list(code = AREAS, keep = if (length(loading_sd)) "loading", data = list(
    n_areas = n_areas, n_columns = n_columns, n_shapes = nrow(shapes), n_parts = ncol(component),
    n_loadings = max(1, length(loading_sd)), loading_sd = c(loading_sd, 1), learnt = (which_loading > 0) + 0,
    which_loading = pmax(which_loading, 1), shapes = shapes, component = component, roots = roots
  ))
}

size_terms <- function(sizing, n_areas, n_sds) {
  widening <- matrix(1, n_areas, n_sds)
  if (is.null(sizing)) return(if (n_areas > 1) list(data = list(widening = widening)))
  widening[, sizing$component] <- NA
  list(code = SIZES, keep = "size_exponent", data = list(
    widening = widening, sized = sizing$component, sizes = sizing$sizes, size_penalty = sizing$penalty
  ))
}

outlier_terms <- function(outliers, extent) {
  if (is.null(outliers)) return(list(data = list(outlying = array(0, extent))))
  list(code = OUTLIERS, keep = c("outlier_rate", "outlier_sd"), data = with(outliers, list(
    n_kinds = length(usual), n_runs = length(kind), usual = usual, kind = kind, run_chance = chance,
    patterns = patterns, least = least, outlier_penalty = penalty
  )))
}

# Counts that add up to `total` within their bounds, from which to start.
share_out <- function(low, high, total) {
  while (sum(low) < total) {
    room <- head(which(low < high), total - sum(low))
    low[room] <- low[room] + 1
  }
  low
}

counts <- function(family, low, high, size, total_of, totals, common) {
  seen <- which(size > 0)
  low <- low[seen]
  high <- high[seen]
  hidden <- which(low < high)
  part <- list(
    code = c(sprintf("for (n in 1:n_cells) { rate[n] <- %s }", RATES[[family]]),
             sprintf("for (n in 1:n_seen) { y[n] ~ %s }", COUNTS[[family]])),
    data = list(y = replace(low, hidden, NA), size = size[seen], seen = seen, n_seen = length(seen)),
    keep = "rate"
  )
  if (!length(hidden)) return(part)
  part$code <- c(part$code, common$SUPPRESSED)
  part$data <- c(part$data, list(hidden = hidden, n_hidden = length(hidden), inside = 1 + 0 * hidden,
                                 bounds = cbind(low[hidden] - 0.5, pmin(high[hidden], 1e15) + 0.5)))
  part$start <- list(y = replace(NA * low, hidden, low[hidden]))
  for (k in seq_along(totals)) {
    members <- which(total_of[seen] == k)
    part$code <- c(part$code, sprintf("totals[%d] ~ dsum(%s)", k, toString(sprintf("y[%d]", members))))
    part$start$y[members] <- share_out(low[members], high[members], totals[k])
    part$data$totals <- totals
  }
  part
}

# low, high, size, centre, total_of: area x column. design: cell x effect, where an effect of group 0 is
# standard normal. shapes: shape x column. component: shape x part, the number of its standard deviation.
sample_posterior <- function(map_script, adjacency, family, low, high, size, total_of, totals, centre, design,
                             group, penalty, knee, cell_penalty, shapes, component, which_loading, loading_sd,
                             sizing, outliers, effective_size, most_sweeps, seed) {
  common <- new.env()
  sys.source(map_script, common)
  n_sds <- max(1, length(penalty))
  whole_map <- list(
    code = WHOLE_MAP, keep = c("spread", "beta"), start = list(log_raw_sd = rep(log(0.1), n_sds)),
    data = list(n_sds = n_sds, penalty = c(penalty, 1), ones = rep(1, n_sds), n_effects = ncol(design),
                calm = rep(1, n_sds), over_knee = c(ifelse(knee > 0, 1 / knee, 0), 0),
                group = ifelse(group > 0, group, n_sds + 1), n_cells = length(low), centre = c(centre),
                design = design, area = c(row(low)), column = c(col(low)))
  )
  cell <- if (length(cell_penalty)) {
    list(code = CELL_SD, data = list(cell_penalty = cell_penalty), start = list(cell_sd = 0.1), keep = "cell_sd")
  }
  common$run_jags(list(
    whole_map, cell, counts(family, low, high, size, total_of, totals, common),
    area_terms(adjacency, ncol(low), shapes, component, which_loading, loading_sd, common),
    size_terms(sizing, nrow(low), n_sds), outlier_terms(outliers, dim(low))
  ), effective_size, most_sweeps, seed)
}
