# Rscript index_formulas.R FOLDER: the index of each of index_formulas.py's formulas, by mgcv.
suppressMessages({
  library(mgcv)
  library(splines)
})
folder <- commandArgs(TRUE)[1]
sets <- read.csv(file.path(folder, "sets.csv"), stringsAsFactors = TRUE)
sets$fy <- factor(sets$year)
formulas <- read.csv(file.path(folder, "formulas.csv"))

# Every year and month in every square, fished with the commonest gear.
table <- merge(
  unique(sets[c("lon", "lat", "d")]),
  expand.grid(year = sort(unique(sets$year)), month = 1:12)
)
table <- within(table, {
  fy <- factor(year)
  t <- year + (month - 0.5) / 12
  q <- c("a", "b", "c", "d")[month %% 12 %/% 3 + 1]
  z <- c("W", "M", "E")[(lon - 80) %/% 6 + 1]
  yz <- paste0(year, z)
  v <- sets$v[1]
  g <- names(which.max(table(sets$g)))
  x <- median(sets$x)
  hooks <- median(sets$hooks)
})

index_of <- function(terms, family) {
  fit <- function(response, family, rows, offset = "") {
    gam(as.formula(paste(response, "~", terms, offset)), family, rows, method = "REML")
  }
  link <- function(model) predict(model, table, exclude = "s(v)")
  caught <- subset(sets, catch_kg > 0)
  chance <- fit("I(catch_kg > 0)", binomial(), sets)
  size <- if (family == "gamma") {
    fit("catch_kg", Gamma("log"), caught, "+ offset(log(hooks))")
  } else {
    fit("log(catch_kg)", gaussian(), caught, "+ offset(log(hooks))")
  }
  expected <- plogis(link(chance)) * exp(link(size))
  totals <- tapply(expected * cos(table$lat * pi / 180), table$year, sum)
  totals / mean(totals)
}

failed <- function(error) {
  message(conditionMessage(error))
  rep(NA, nlevels(sets$fy))
}
indices <- mapply(
  function(terms, family) tryCatch(index_of(terms, family), error = failed),
  formulas$theirs, formulas$family
)
write.csv(t(indices), file.path(folder, "indices.csv"), row.names = FALSE)
