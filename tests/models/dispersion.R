# Rscript dispersion.R SETS.csv > dispersion.csv, where SETS is test_summaries.simulated().
library(glmmTMB)
d <- subset(read.csv(commandArgs(TRUE)[1]), catch_kg > 0)
fit <- function(formula, reml) {
  glmmTMB(formula, d, Gamma(link = "log"), dispformula = ~ flag + x, REML = reml)
}
fits <- list(fixed = fit(catch_kg ~ x, FALSE), mixed = fit(catch_kg ~ x + (1 | site), TRUE))
cat("model,part,estimate,std_error\n")
for (name in names(fits)) {
  found <- summary(fits[[name]]$sdr)
  for (part in list(c("beta", "positive"), c("betad", "dispersion"))) {
    rows <- found[rownames(found) == part[1], ]
    cat(sprintf("%s,%s,%.6f,%.6f\n", name, part[2], rows[, 1], rows[, 2]), sep = "")
  }
  cat(sprintf("%s,likelihood,%.6f,\n", name, logLik(fits[[name]])))
}
