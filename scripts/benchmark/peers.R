# Rscript peers.R gstat|mgcv FOLDER AREAL: reads train.csv and test.csv (x, y, value, p1, p2 ...), and writes
# prediction.csv and seconds.txt. The time is that of fitting and predicting alone.
arguments <- commandArgs(TRUE)
setwd(arguments[2])
train <- read.csv("train.csv")
test <- read.csv("test.csv")
areal <- arguments[3] == "True"
predictors <- grep("^p", names(train), value = TRUE)
n <- nrow(train)

# Local kriging from the supports' centres, with the better fitting of two variograms.
by_gstat <- function() {
  formula <- reformulate(c("1", predictors), "value")
  size <- c(diff(range(train$x)), diff(range(train$y)))
  reach <- min(sqrt(sum(size^2)) / 3, sqrt(prod(size) / n) * ifelse(areal, 10, 40))
  set.seed(1)
  empirical <- variogram(formula, ~x + y, train[sample(n, min(n, 20000)), ], cutoff = reach, width = reach / 20)
  models <- lapply(c("Exp", "Sph"), function(shape) suppressWarnings(
    fit.variogram(empirical, vgm(max(empirical$gamma), shape, reach / 4, min(empirical$gamma) / 4))))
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
