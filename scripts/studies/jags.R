# The model of docs/model.md with PRIOR=1, for source1.txt (6 x 6) and source2.txt (12 x 12), sampled by JAGS.
# Usage: Rscript jags.R FAMILY SIZE ITERATIONS
suppressMessages(library(rjags))
load.module("glm", quiet = TRUE)
arguments <- commandArgs(TRUE)
family <- arguments[1]
size <- as.numeric(arguments[2])
y <- lapply(c("source1.txt", "source2.txt"), scan, quiet = TRUE)
source <- rep(1:2, lengths(y))

# Means of the 8 x 8 quadratic B-splines over the fine cells, by Simpson's rule, which is exact for them.
at <- function(offset) splines::splineDesign(-2:8, (0:11 + offset) / 2, 3)
along <- (at(0) + 4 * at(0.5) + at(1)) / 6
basis <- kronecker(along, along)
spline <- t(apply(basis, 1, function(weights) which(weights > 0)))
weight <- t(apply(basis, 1, function(weights) weights[weights > 0]))
coarse <- as.vector(outer(0:11 %/% 2, 6 * (0:11 %/% 2), "+")) + 1

# Q = tau (I + range^2 L), written as one regression of each weight on those after it. The weights include the
# intercept, which mixes far better in JAGS than adding the two.
path <- crossprod(diff(diag(8)))
range <- sqrt(72)
q <- 2.25 / (2 * pi * (1 + 2.25 * range^2)) * (diag(64) + range^2 * (diag(8) %x% path + path %x% diag(8)))
root <- chol(q)
pull <- diag(64) - root / diag(root)
frequency2 <- (pi * exp(-0.25 * (0:63 + 0.5)))^2
field_sd <- sqrt(sum(0.25 * frequency2 / (1 + range^2 * frequency2)) * (1 + 2.25 * range^2) / 2.25)

# The priors are stated in standard units, around each source's own level.
normal <- family %in% c("continuous", "positive")
scale <- if (family == "continuous") sd(y[[1]]) else 1
centre <- sapply(y, switch(family, continuous = mean, positive = function(v) mean(log(v)),
                           counts = function(v) log((sum(v) + 0.5) / (size * length(v))), function(v) 0))
amplitude <- if (family == "presence") c(0, 1.5) else c(log(0.3 * scale), if (normal) 2.5 else 1.5)
noise <- if (family == "presence") c(0, 0.5) else c(log(0.1 * scale), if (normal) 2 else 1.5)

# The half-normal factor in the prior of a presence amplitude is the likelihood of a zero, with this precision.
ceiling <- if (family == "presence") 1 / 1.5^2 else 1e-12

inverse <- switch(family, counts = , positive = "exp", trials = "phi", "")
link <- switch(family, counts = , positive = "log", trials = "probit", "")
likelihood <- switch(family,
  continuous = "y[i] ~ dnorm(t[i], precision[source[i]])",
  positive = "y[i] ~ dlnorm(t[i], precision[source[i]])",
  presence = "y[i] ~ dbern(phi(t[i] * sqrt(precision[source[i]])))",
  counts = "e[i] ~ dnorm(0, 1); y[i] ~ dpois(size * exp(t[i] + e[i] / sqrt(precision[source[i]])))",
  trials = "e[i] ~ dnorm(t[i], precision[source[i]]); y[i] ~ dbin(phi(e[i]), size)")
code <- sprintf("model {
  intercept ~ dnorm(centre[1], 1 / fixed^2)
  bias ~ dnorm(centre[2] - centre[1], 1 / fixed^2)
  logAmplitude ~ dnorm(amplitude[1], 1 / amplitude[2]^2)
  zero ~ dnorm(exp(logAmplitude), ceiling)
  for (s in 1:2) {
    logNoise[s] ~ dnorm(noise[1], 1 / noise[2]^2)
    precision[s] <- exp(-2 * estimated[s] * logNoise[s])
  }
  w[64] ~ dnorm(intercept, own[64] * exp(-2 * logAmplitude))
  for (k in 1:63) {
    w[k] ~ dnorm(rest[k] * intercept + inprod(pull[k, (k + 1):last[k]], w[(k + 1):last[k]]),
                 own[k] * exp(-2 * logAmplitude))
  }
  for (c in 1:144) {
    eta[c] <- inprod(weight[c, ], w[spline[c, ]])
    value[c] <- %s(eta[c])
    t[36 + c] <- eta[c] + bias
  }
  for (b in 1:36) { t[b] <- %s(sum(value[cells[b, ]]) / 4) }
  for (i in 1:180) { %s }
}", inverse, link, likelihood)

estimated <- c(family != "presence", TRUE)
data <- list(y = unlist(y), source = source, centre = centre, fixed = scale * if (normal) 10 else 5,
             amplitude = amplitude, zero = 0, ceiling = ceiling, noise = noise, estimated = 1 * estimated,
             own = diag(root)^2, pull = pull,
             rest = 1 - rowSums(pull), last = pmin(1:64 + 8, 64), weight = weight, spline = spline,
             cells = do.call(rbind, split(1:144, coarse)))
if (family %in% c("counts", "trials")) data$size <- size
seconds <- system.time({
  model <- jags.model(textConnection(code), data, list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = 1),
                      n.adapt = 500, quiet = TRUE)
  update(model, 500, progress.bar = "none")
  kept <- jags.samples(model, c("intercept", "bias", "logAmplitude", "logNoise", "eta"), as.integer(arguments[3]),
                       progress.bar = "none")
})[["user.self"]]

kept <- lapply(kept, function(draws) t(matrix(draws, dim(draws)[1])))
# A mapped rate or proportion is averaged over the first source's noise.
variance <- exp(2 * kept$logNoise[, 1])
map <- switch(inverse, exp = exp(kept$eta + variance / 2), phi = pnorm(kept$eta / sqrt(1 + variance)), kept$eta)
draws <- cbind(kept$intercept, kept$bias, field_sd * exp(kept$logAmplitude), exp(kept$logNoise[, estimated]), map)
spread <- apply(draws, 2, sd)
# Overdispersion is real variation between cells, so it counts in the SD of a rate or proportion.
if (family %in% c("counts", "trials")) {
  set.seed(1)
  level <- kept$eta + sqrt(variance) * rnorm(length(kept$eta))
  spread[ncol(draws) - 143:0] <- apply(if (family == "counts") exp(level) else pnorm(level), 2, sd)
}
names <- c("intercept", "bias[2]", "field_sd", sprintf("noise_sd[%d]", which(estimated)), rep("cell", 144))
write.csv(data.frame(name = names, mean = colMeans(draws), sd = spread,
                     mcse = apply(draws, 2, posterior::mcse_mean), ess = apply(draws, 2, posterior::ess_bulk),
                     seconds = seconds), "judged.csv", row.names = FALSE, quote = FALSE)
