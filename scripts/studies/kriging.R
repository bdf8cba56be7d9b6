# Area-to-point kriging of the square cells in blocks.xyz onto a sample of the points in truth.xyz, by gstat.
suppressMessages({
  library(gstat)
  library(sp)
})
blocks <- as.matrix(read.table("blocks.xyz"))
fine <- as.matrix(read.table("truth.xyz"))
values <- blocks[, 3]
centres <- blocks[, 1:2]
side <- centres[2, 1] - centres[1, 1]

# gstat cannot fit a point variogram to areas, so an exponential one is fitted here, by restricted likelihood.
inside <- as.matrix(expand.grid(0:7, 0:7)) / 8
within <- as.vector(outer(inside[, 1], inside[, 1], "-")) + 1i * as.vector(outer(inside[, 2], inside[, 2], "-"))
steps <- function(axis) round(abs(outer(centres[, axis], centres[, axis], "-")) / side)
lags <- steps(1) + 1i * steps(2)
distinct <- unique(as.vector(lags))
profile <- function(range) {
  correlation <- sapply(distinct, function(lag) mean(exp(-side * Mod(lag + within) / range)))
  root <- chol(matrix(correlation[match(lags, distinct)], length(values)))
  ones <- backsolve(root, rep(1, length(values)), transpose = TRUE)
  sill <- sum(lm.fit(cbind(ones), backsolve(root, values, transpose = TRUE))$residuals^2) / (length(values) - 1)
  c(deviance = (length(values) - 1) * log(sill) + 2 * sum(log(diag(root))) + log(sum(ones^2)), sill = sill)
}
range <- exp(optimize(function(r) profile(exp(r))[["deviance"]], log(side * c(0.1, 100)))$minimum)

areas <- as(SpatialPixelsDataFrame(centres, data.frame(z = values)), "SpatialPolygonsDataFrame")
set.seed(1)
cells <- sample(nrow(fine), 200)
model <- vgm(profile(range)[["sill"]], "Exp", range)
covariance <- function(x, y = x, ...) vgmArea(x, y, model, ndiscr = 36, verbose = FALSE)
kriged <- krige0(z ~ 1, areas, SpatialPoints(fine[cells, 1:2]), covariance, computeVar = TRUE)
write.csv(data.frame(cell = cells, mean = kriged$pred[, 1], sd = sqrt(as.vector(kriged$var))), "judged.csv",
          row.names = FALSE, quote = FALSE)
