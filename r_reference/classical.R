# The classical tests: anova, aov, car::Anova, manova, TukeyHSD, emmeans and oneway.test.
#
# Each function takes a `design`, a list of
#   y          the responses, rows x responses
#   codes      the factors' levels, from 1, rows x factors
#   x          the covariates, each a matrix, which for poly() has several columns
#   terms      for each term, the positions of its variables among the factors and then the covariates
#   intercept  TRUE or FALSE
#   weights    as for lm, or NULL
#   strata     for each term of Error(), the rows' groups
# The variables are named v1, v2, ... here, so no text of the user's is ever parsed.

design_data <- function(design) {
  factors <- lapply(seq_len(ncol(design$codes)), function(j) factor(design$codes[, j]))
  variables <- c(factors, lapply(design$x, drop))
  data <- data.frame(w = if (is.null(design$weights)) rep(1, nrow(design$y)) else design$weights)
  for (j in seq_along(variables)) data[[paste0("v", j)]] <- variables[[j]]
  for (j in seq_along(design$strata)) data[[paste0("e", j)]] <- factor(design$strata[[j]])
  # A large mean would cost R digits, and it changes no test of a model that has an intercept.
  y <- if (design$intercept) sweep(design$y, 2, apply(design$y, 2, median)) else design$y
  data$y <- if (ncol(y) == 1) drop(y) else y
  data
}

term_labels <- function(design) {
  vapply(design$terms, function(term) paste0("v", term, collapse = ":"), "")
}

design_formula <- function(design) {
  # Naming every variable first, then removing that term, fixes their order within interactions.
  all <- paste0("v", seq_len(ncol(design$codes) + length(design$x)), collapse = ":")
  terms(reformulate(c(paste(all, "-", all), term_labels(design)), "y", design$intercept), keep.order = TRUE)
}

design_contrasts <- function(design, type) {
  factors <- sprintf("v%d", seq_len(ncol(design$codes)))
  if (type == 3 && length(factors)) sapply(factors, function(name) "contr.sum", simplify = FALSE)
}

# `term` is each row's position in design$terms; the residuals come last.
anova_table <- function(design, type) {
  data <- design_data(design)
  # car refuses a residual sum of squares that is small in absolute terms.
  unit <- sd(data$y)
  data$y <- data$y / unit
  fit <- lm(design_formula(design), data, weights = w, contrasts = design_contrasts(design, type))
  table <- if (type == 1) anova(fit) else car_table(fit, data, type)
  table <- table[rownames(table) != "(Intercept)", ]
  list(
    term = match(head(rownames(table), -1), term_labels(design)),
    df = table[["Df"]],
    sum_sq = table[["Sum Sq"]] * unit^2,
    f = table[[grep("^F", names(table))]],
    p_value = table[["Pr(>F)"]],
    total = sum(data$w * (data$y - design$intercept * weighted.mean(data$y, data$w))^2) * unit^2
  )
}

car_table <- function(fit, data, type) {
  # With aliased columns car compares models, which it does through glm.
  if (anyNA(coef(fit))) {
    fit <- glm(terms(fit), data = data, weights = w, contrasts = fit$contrasts)
    return(car::Anova(fit, type = type, singular.ok = TRUE, test.statistic = "F"))
  }
  car::Anova(fit, type = type)
}

# `test` is 1 to 4. Returns `term` as above, and a row of summary.manova's statistics for each.
manova_table <- function(design, type, test) {
  data <- design_data(design)
  test <- c("Pillai", "Wilks", "Hotelling-Lawley", "Roy")[test]
  fit <- manova(design_formula(design), data, contrasts = design_contrasts(design, type))
  if (type == 1 && is.null(design$weights)) {
    stats <- head(summary(fit, test = test)$stats, -1)
    return(list(term = match(rownames(stats), term_labels(design)), stats = stats))
  }
  terms <- seq_along(design$terms)
  stats <- t(vapply(terms, adjusted_manova, numeric(6), design, fit, type, test, sqrt(data$w)))
  kept <- type != 1 | stats[, 1] > 0
  list(term = terms[kept], stats = stats[kept, , drop = FALSE])
}

# The terms that a term is not adjusted for, itself among them.
later_terms <- function(term, design, type) {
  containing <- which(vapply(design$terms, function(other) all(design$terms[[term]] %in% other), TRUE))
  list(term:length(design$terms), containing, term)[[type]]
}

# Types II and III are the sequential test of a term that follows the terms it is adjusted for.
adjusted_manova <- function(term, design, fit, type, test, scale) {
  columns <- model.matrix(fit) * scale
  owner <- attr(model.matrix(fit), "assign")
  later <- later_terms(term, design, type)
  blocks <- list(
    y = model.response(model.frame(fit)) * scale,
    before = cbind(0, columns[, !owner %in% later]),
    own = columns[, owner == term],
    after = columns
  )
  stats <- summary(manova(y ~ 0 + before + own + after, blocks), test = test)$stats
  if ("own" %in% rownames(stats)) stats["own", ] else c(0, rep(NA, 5))
}

# `compared` holds positions in design$terms. Returns TukeyHSD's matrix for each, without the empty cells.
tukey_tables <- function(design, compared, level) {
  fit <- aov(design_formula(design), design_data(design))
  tables <- TukeyHSD(fit, which = term_labels(design)[compared], conf.level = level)
  unname(lapply(tables, function(table) table[!is.na(table[, "diff"]), , drop = FALSE]))
}

error_term <- function(design) sprintf("Error(%s)", paste0("e", seq_along(design$strata), collapse = " + "))

# A row for each line of summary(aov): stratum, term (0 for the residuals), df, sum of squares, F, p, error df.
strata_table <- function(design, type) {
  data <- design_data(design)
  columns <- model.matrix(design_formula(design), data, design_contrasts(design, 3))
  owner <- attr(columns, "assign")
  # aov drops a column whose sum of squares in a stratum is small in absolute terms.
  columns <- sweep(columns, 2, pmax(sqrt(colSums(columns^2)), 1e-300) / 1e4, "/")
  terms <- seq_along(design$terms)
  for (term in terms) data[[paste0("t", term)]] <- columns[, owner == term]
  in_order <- function(order) {
    formula <- reformulate(c(paste0("t", order), error_term(design)), "y", design$intercept)
    strata_rows(suppressWarnings(aov(formula, data)), length(design$strata))
  }
  rows <- in_order(terms)
  if (type == 1) return(rows)
  adjusted <- lapply(terms, function(term) {
    later <- later_terms(term, design, type)
    own <- in_order(c(setdiff(terms, later), term, setdiff(later, term)))
    own[own[, 2] == term, , drop = FALSE]
  })
  rows <- do.call(rbind, c(adjusted, list(rows[rows[, 2] == 0, , drop = FALSE])))
  rows[order(rows[, 1], rows[, 2] == 0, rows[, 2]), , drop = FALSE]
}

strata_rows <- function(fit, n_strata) {
  labels <- c(paste0("e", seq_len(n_strata)), "Within")
  do.call(rbind, lapply(which(labels %in% names(fit)), function(stratum) {
    own <- fit[[labels[stratum]]]
    table <- summary(own)[[1]]
    term <- as.integer(sub("Residuals", "0", sub("^t", "", trimws(rownames(table)))))
    tests <- if (ncol(table) == 5) as.matrix(table[4:5]) else matrix(NA, nrow(table), 2)
    unname(cbind(stratum, term, table$Df, table$`Sum Sq`, tests, own$df.residual))
  }))
}

# For each of `terms`: Mauchly's W and p, then each correction's epsilon and p. `tests` holds its F and both df.
sphericity_table <- function(design, within, terms, tests) {
  data <- design_data(design)
  conditions <- data[paste0("v", within)]
  wide <- tapply(data$y / sd(data$y), list(data$e1, interaction(conditions)), mean)
  subjects <- data[match(levels(data$e1), data$e1), ]
  repeated <- function(term) intersect(term, within)
  t(vapply(seq_along(terms), function(row) {
    own <- repeated(design$terms[[terms[row]]])
    beside <- Filter(function(term) identical(repeated(term), own), design$terms)
    between <- vapply(beside, function(term) paste(sprintf("v%d", setdiff(term, within)), collapse = ":"), "")
    columns <- qr(model.matrix(reformulate(c("1", between[nzchar(between)])), subjects))
    x <- qr.Q(columns)[, seq_len(columns$rank), drop = FALSE][, -1, drop = FALSE]
    label <- paste0("v", own, collapse = ":")
    table <- suppressWarnings(summary(multivariate = FALSE, car::Anova(
      if (ncol(x)) lm(wide ~ x) else lm(wide ~ 1), type = 3,
      idata = expand.grid(lapply(conditions, levels)), idesign = reformulate(paste(names(conditions), collapse = "*"))
    )))
    epsilon <- table$pval.adjustments[label, c("GG eps", "HF eps")]
    share <- pmin(epsilon, 1)
    p <- pf(tests[row, 1], share * tests[row, 2], share * tests[row, 3], lower.tail = FALSE)
    unname(c(table$sphericity.tests[label, ], rbind(epsilon, p)))
  }, numeric(6)))
}

# `cells` holds the levels of the factors `shown` for each mean, and `families` the means that are compared.
marginal_tables <- function(design, shown, cells, families, controls, nesting, held, adjust, level, within = NULL) {
  data <- design_data(design)
  name <- function(positions) sprintf("v%d", positions)
  nests <- setNames(lapply(nesting, function(own) name(own[-1])), name(vapply(nesting, `[`, 0, 1)))
  means_of <- function(fit, rows = data, ...) {
    grid <- suppressMessages(emmeans::ref_grid(
      fit, data = rows, ..., nesting = if (length(nests)) nests, rg.limit = 1e7,
      at = setNames(as.list(held), name(ncol(design$codes) + seq_along(held)))
    ))
    means <- suppressMessages(emmeans::emmeans(grid, name(shown)))
    keys <- do.call(paste, means@grid[name(shown)])
    means@misc$display <- means@model.info$nesting <- NULL
    means[match(apply(cells, 1, paste, collapse = " "), keys), drop.levels = FALSE]
  }
  contrasts <- design_contrasts(design, 3)
  means <- plain <- means_of(do.call(lm, list(design_formula(design), data, weights = design$weights)))
  if (length(within)) {
    # A column for each condition and a row for each subject, as in afex's multivariate model.
    subjects <- data[match(levels(data$e1), data$e1), ]
    subjects$y <- tapply(data$y, list(data$e1, interaction(data[name(within)])), mean)
    between <- term_labels(design)[!vapply(design$terms, function(term) any(term %in% within), TRUE)]
    wide <- lm(reformulate(c("1", between), "y"), subjects)
    means <- plain <- means_of(wide, subjects, mult.levs = lapply(data[name(within)], levels))
  } else if (length(design$strata)) {
    formula <- reformulate(c(term_labels(design), error_term(design)), "y")
    means <- means_of(suppressWarnings(do.call(aov, list(formula, data, contrasts = contrasts))))
  }
  table <- do.call(cbind, tail(as.list(confint(means, level = level, adjust = "none")), 5))
  table[, 1] <- predict(plain)
  table[, c(1, 4, 5)] <- table[, c(1, 4, 5)] + design$intercept * median(design$y)
  adjust <- c("tukey", "holm", "dunnettx", "none")[adjust]
  pairs <- Map(function(members, control) {
    family <- means[members, drop.levels = FALSE]
    differences <- if (adjust == "dunnettx") {
      emmeans::contrast(family, "trt.vs.ctrl", ref = control, by = NULL)
    } else {
      emmeans::contrast(family, "pairwise", by = NULL)
    }
    found <- suppressWarnings(summary(differences, infer = TRUE, level = level, adjust = adjust))
    limits <- if (adjust == "dunnettx") found[c(2, 5, 6)] else -found[c(2, 6, 5)]
    unname(as.matrix(cbind(limits, found$p.value)))
  }, families, controls)
  list(means = unname(table), pairs = do.call(rbind, pairs))
}

# The pairs have a difference, its limits, its p-value and its standard error.
welch_tables <- function(y, group, level) {
  test <- oneway.test(y ~ factor(group))
  count <- max(group)
  pairs <- apply(combn(count, 2), 2, function(pair) {
    welch <- t.test(y[group == pair[2]], y[group == pair[1]], conf.level = level)
    difference <- -diff(welch$estimate)
    if (count == 2) return(c(difference, welch$conf.int, welch$p.value, welch$stderr))
    margin <- suppressWarnings(qtukey(level, count, welch$parameter)) / sqrt(2) * welch$stderr
    p <- suppressWarnings(ptukey(sqrt(2) * abs(welch$statistic), count, welch$parameter, lower.tail = FALSE))
    c(difference, difference - margin, difference + margin, p, welch$stderr)
  })
  list(test = unname(c(test$statistic, test$parameter, test$p.value)), pairs = unname(t(pairs)))
}

# For the benchmark of repeated measures.
timed_aov <- function(id, group, visit, y) {
  data <- data.frame(id = factor(id), group = factor(group), visit = factor(visit), y = y)
  seconds <- system.time(tables <- summary(aov(y ~ group * visit + Error(id / visit), data)))[["elapsed"]]
  list(seconds = seconds, sum_sq = unname(unlist(lapply(tables, function(table) table[[1]]$`Sum Sq`))))
}
