// The provider's algorithms. Each is defined, out of sight, in the source file of its name.
#pragma once

#include <memory>

class QgsProcessingAlgorithm;

namespace chs::plugin {

std::unique_ptr<QgsProcessingAlgorithm> makeFitAlgorithm();
std::unique_ptr<QgsProcessingAlgorithm> makePredictRasterAlgorithm();
std::unique_ptr<QgsProcessingAlgorithm> makePredictFeaturesAlgorithm();
std::unique_ptr<QgsProcessingAlgorithm> makeTransferAlgorithm();
std::unique_ptr<QgsProcessingAlgorithm> makeMergeChainsAlgorithm();
std::unique_ptr<QgsProcessingAlgorithm> makeCrossValidateAlgorithm();
std::unique_ptr<QgsProcessingAlgorithm> makeSimulateAlgorithm();
std::unique_ptr<QgsProcessingAlgorithm> makeNextSamplesAlgorithm();

// The simple tools, which are all in fronts.cpp.
std::unique_ptr<QgsProcessingAlgorithm> makeDownscaleAlgorithm();
std::unique_ptr<QgsProcessingAlgorithm> makeFillGapsAlgorithm();
std::unique_ptr<QgsProcessingAlgorithm> makeInterpolateAlgorithm();
std::unique_ptr<QgsProcessingAlgorithm> makeMergeStationsAlgorithm();
std::unique_ptr<QgsProcessingAlgorithm> makeSuitabilityAlgorithm();

} // namespace chs::plugin
