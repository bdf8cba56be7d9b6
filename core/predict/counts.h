// Quantiles of a count whose rate is uncertain.
#pragma once

#include "core/model/family/link.h"

namespace chs {

/// Of y ~ Poisson(size exp(t)) for Link::Log, or Binomial(size, Phi(t)) for Link::Probit, with t ~ N(mean, sd^2).
double countQuantile(Link link, double size, double mean, double sd, double probability);

} // namespace chs
