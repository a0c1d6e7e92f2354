# Rscript delta_glm.R STRATA.csv.gz: prints the seconds and deviances of both parts by glm().
library(splines)
d <- read.csv(commandArgs(TRUE)[1])
d$cell <- factor(d$cell)
start <- Sys.time()
fits <- suppressWarnings(list(
  glm(catch_kg > 0 ~ year_quarter + core + flag + cell + ns(month, 4) + ns(log(hooks), 10),
      family = binomial, data = d),
  glm(catch_kg ~ year_area + flag + cell + ns(month, 4), offset = log(hooks),
      family = Gamma(link = "log"), data = d[d$catch_kg > 0, ])))
cat(difftime(Sys.time(), start, units = "secs"), sprintf("%.6f", sapply(fits, deviance)))
