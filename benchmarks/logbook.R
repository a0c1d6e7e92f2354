# Rscript logbook.R SETS.csv: both parts by mgcv's bam, with the terms of logbook.py.
# It prints the wall time and CPU time of fitting, and the error.
suppressMessages(library(mgcv))
if (grepl("/blas/|Rblas", extSoftVersion()["BLAS"])) {
  message("This R may use the reference BLAS, on which bam is much slower. Use OpenBLAS.")
}
sets <- read.csv(commandArgs(TRUE)[1])
sets <- transform(sets, year_level = factor(year), vessel = factor(vessel))
shared <- . ~ . + year_level + s(vessel, bs = "re") + s(month, k = 4) +
  te(lon, lat, k = c(30, 6)) + ti(lon, year, k = c(10, 8))
start <- proc.time()
chance <- bam(update(I(catch_kg > 0) ~ 1, shared), binomial(), sets, discrete = TRUE)
size <- bam(
  update(catch_kg ~ offset(log(hooks)), shared), Gamma("log"), subset(sets, catch_kg > 0),
  discrete = TRUE
)
taken <- proc.time() - start
scored <- head(sets, 1e5)
log_expected <- plogis(predict(chance, scored), log.p = TRUE) + predict(size, scored)
error <- sqrt(mean((log_expected - log(scored$true_kg))^2))
cat(sprintf('{"wall_s": %f, "cpu_s": %f, "error": %f}\n', taken[3], taken[1] + taken[2], error))
