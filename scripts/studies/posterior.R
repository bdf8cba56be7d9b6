# R-hat and bulk ESS of the draws in chains.csv, by the posterior package.
draws <- read.csv("chains.csv")
rows <- lapply(split(draws, draws$parameter), function(one) {
  chains <- tapply(one$value, one[c("iteration", "chain")], identity)
  data.frame(name = one$parameter[1], rhat = posterior::rhat(chains), ess = posterior::ess_bulk(chains))
})
write.csv(do.call(rbind, rows), "judged.csv", row.names = FALSE, quote = FALSE)
