# Rscript peers.R gstat|mgcv FOLDER AREAL MATERN: reads train.csv and test.csv (x, y, value, p1, p2 ...), and
# writes prediction.csv and seconds.txt. The time is that of fitting and predicting alone.
arguments <- commandArgs(TRUE)
setwd(arguments[2])
train <- read.csv("train.csv")
test <- read.csv("test.csv")
areal <- arguments[3] == "True"
matern <- arguments[4] == "True"
predictors <- grep("^p", names(train), value = TRUE)
n <- nrow(train)

# Local kriging from the supports' centres, with the variogram that fits best.
by_gstat <- function() {
  formula <- reformulate(c("1", predictors), "value")
  size <- c(diff(range(train$x)), diff(range(train$y)))
  reach <- min(sqrt(sum(size^2)) / 3, sqrt(prod(size) / n) * ifelse(areal, 10, 40))
  set.seed(1)
  empirical <- variogram(formula, ~x + y, train[sample(n, min(n, 20000)), ], cutoff = reach, width = reach / 30)
  shapes <- c("Exp", "Sph", if (matern) rep("Mat", 5))
  kappas <- c(0.5, 0.5, 0.3, 0.75, 1, 1.5, 2)
  models <- lapply(seq_along(shapes), function(k) suppressWarnings(fit.variogram(
    empirical, vgm(max(empirical$gamma), shapes[k], reach / 4, min(empirical$gamma) / 4, kappa = kappas[k]))))
  models <- Filter(function(model) model$range[2] > 0 && min(model$psill) >= 0, models)
  model <- models[[which.min(sapply(models, attr, "SSErr"))]]
  kriged <- krige(formula, ~x + y, train, test, model, nmax = ifelse(areal, 40, 100), debug.level = 0)
  data.frame(mean = kriged$var1.pred, sd = sqrt(pmax(kriged$var1.var, 0)))
}

# A probit model with a smooth surface and smooth effects.
by_mgcv <- function() {
  surface <- if (n > 1e5) "te(x, y, k = c(25, 30))" else sprintf("s(x, y, k = %d)", ifelse(n > 5000, 400, 150))
  terms <- c(surface, sprintf("s(%s, bs = 'cr')", predictors))
  model <- suppressWarnings(bam(reformulate(terms, "value"), binomial("probit"), train, discrete = TRUE))
  link <- predict(model, test, se.fit = TRUE)
  data.frame(mean = as.vector(pnorm(link$fit / sqrt(1 + link$se.fit^2))), sd = 0)
}

suppressMessages(library(arguments[1], character.only = TRUE))
seconds <- system.time(prediction <- get(paste0("by_", arguments[1]))())[["elapsed"]]
write.csv(prediction, "prediction.csv", row.names = FALSE, na = "nan")
writeLines(format(seconds), "seconds.txt")
