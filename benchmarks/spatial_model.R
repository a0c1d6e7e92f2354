# Rscript spatial_model.R STRATA.csv REML|ML: presence with one exponential field, by glmmTMB.
# Prints the seconds, the log-likelihood, the field's sd and its scale (1,000 km).
suppressMessages({library(glmmTMB); library(splines)})
d <- read.csv(commandArgs(TRUE)[1])
d$place <- numFactor(d$x, d$y, d$z)
d$all <- factor(1)
start <- Sys.time()
fit <- glmmTMB(caught ~ factor(year) + flag + core + ns(lat, 3) + ns(month, 4) + log(hooks) +
                 exp(place + 0 | all),
               family = binomial, data = d, REML = commandArgs(TRUE)[2] == "REML")
cat(difftime(Sys.time(), start, units = "secs"), sprintf("%.6f", -fit$fit$objective),
    exp(getME(fit, "theta")))
