# References that read the formula's own text, so that they check the parser too.
frame <- function(data) data.frame(data, stringsAsFactors = TRUE)

# Rows of df, sum of squares, F and p.
aov_rows <- function(formula, data, weights = NULL) {
  arguments <- list(eval(str2lang(formula)), frame(data))
  arguments$weights <- weights
  tables <- summary(suppressWarnings(do.call(aov, arguments)))
  if (inherits(tables, "summary.aovlist")) tables <- lapply(tables, `[[`, 1)
  unname(do.call(rbind, lapply(tables, function(table) cbind(as.matrix(table), NA, NA)[, c(1, 2, 4, 5), drop = FALSE])))
}

afex_tables <- function(data, between, within, type) {
  fit <- suppressMessages(afex::aov_ez("id", "y", frame(data), between = between, within = within, type = type))
  tables <- suppressWarnings(summary(fit))
  list(
    terms = rownames(tables$univariate.tests), f = tables$univariate.tests[, "F value"],
    corrected = rownames(tables$pval.adjustments),
    sphericity = cbind(unclass(tables$sphericity.tests), tables$pval.adjustments)
  )
}

# Rows of mean, standard error and df.
emmeans_rows <- function(formula, data, specs, mixed = FALSE) {
  data <- frame(data)
  fit <- if (mixed) {
    do.call(nlme::lme, list(as.formula(formula), data, random = ~ 1 | id))
  } else {
    do.call(lm, list(as.formula(formula), data))
  }
  found <- suppressMessages(summary(emmeans::emmeans(fit, as.formula(specs), data = data)))
  cbind(found$emmean, found$SE, found$df)
}

labels_of <- function(expression, data) as.character(eval(str2lang(expression), frame(data)))

# The help page's own data, as a list of text and numbers, and the formulas that its examples fit.
help_data <- function(name) lapply(get(name), function(column) if (is.factor(column)) as.character(column) else column)
help_formulas <- function(topic) {
  lines <- example(topic, package = "stats", character.only = TRUE, give.lines = TRUE)
  found <- character()
  walk <- function(call) {
    if (identical(call[[1]], quote(`~`)) || identical(call[[1]], quote(terms))) {
      found <<- c(found, deparse1(call))
    } else {
      for (part in Filter(is.call, as.list(call))) walk(part)
    }
  }
  for (call in Filter(is.call, as.list(parse(text = sub("^##D", "", lines))))) walk(call)
  unique(found)
}
help_plastic <- function() {
  lines <- example("summary.manova", package = "stats", give.lines = TRUE)
  eval(parse(text = sub("^##D", "", lines)))
  list(
    data = list(tear = tear, gloss = gloss, opacity = opacity, rate = paste(rate), additive = paste(additive)),
    stats = head(summary(fit)$stats, -1)
  )
}
