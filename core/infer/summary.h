// The summary table and the effect curves of a posterior.
#pragma once

#include "core/infer/posterior.h"
#include "core/model/parameter_table.h"

namespace chs {

std::vector<ParameterSummary> summarise(const ParameterTable& table, const Posterior& posterior);
std::vector<EffectCurve> effectCurves(const ParameterTable& table, const Posterior& posterior);

} // namespace chs
