# Quasi-Poisson baselines for Switzerland's deaths in 2020, with 95% predictive intervals.
# Usage: Rscript swiss_excess.R counts.csv
rows <- read.csv(commandArgs(TRUE)[1])
rows$year <- as.integer(substr(rows$week, 1, 4))
past <- rows[rows$year < 2020, ]
stratum <- function(x) paste(x$age, x$sex)
rate <- tapply(past$observed, stratum(past), sum) / tapply(past$population, stratum(past), sum)
rows$usual <- rows$population * as.vector(rate[stratum(rows)])

# The whole country's series, so that the dispersion holds the waves that all cantons share.
weeks <- aggregate(cbind(observed, usual) ~ week + year, rows, sum)
weeks <- weeks[order(weeks$week), ]
weeks$time <- seq_len(nrow(weeks)) * 7 / 365.2425
years <- aggregate(cbind(observed, usual) ~ year, weeks, sum)

# How many times the variance of a long sum exceeds that of independent terms, by an autoregression.
lasting <- function(residuals) {
  fit <- ar(residuals)
  fit$var.pred / (1 - sum(fit$ar))^2 / var(residuals)
}

excess <- function(method, formula, series, correlated = FALSE, year = 2020) {
  fit <- glm(formula, quasipoisson, series[series$year < 2020 & series$year != year, ], offset = log(usual))
  later <- series[series$year == year, ]
  mean <- predict(fit, later, type = "response")
  gradient <- colSums(model.matrix(formula, later) * mean)
  error <- sqrt(drop(gradient %*% vcov(fit) %*% gradient) + summary(fit)$dispersion * sum(mean))
  if (correlated) error <- error * sqrt(lasting(residuals(fit, "pearson")))
  found <- sum(later$observed) - sum(mean)
  reach <- qt(0.975, df.residual(fit)) * error
  data.frame(method = method, excess = found, lower = found - reach, upper = found + reach)
}

seasons <- observed ~ time + sinpi(2 * time) + cospi(2 * time) + sinpi(4 * time) + cospi(4 * time)

# With how many of the five ordinary years it holds, when each is left out of the baseline in turn.
checked <- function(...) {
  others <- do.call(rbind, lapply(2015:2019, function(year) excess(..., year = year)))
  cbind(excess(...), held = sum(others$lower < 0 & others$upper > 0))
}

write.csv(rbind(
  checked("Quasi-Poisson, independent weeks", seasons, weeks),
  checked("Quasi-Poisson, correlated weeks", seasons, weeks, correlated = TRUE),
  checked("Quasi-Poisson, by year", observed ~ year, years)
), row.names = FALSE)
