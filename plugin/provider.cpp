#include "plugin/provider.h"

#include "plugin/algorithms/algorithms.h"
#include "plugin/framework/algorithm.h"

#include <qgsapplication.h>
#include <qgsprocessingprovider.h>
#include <qgsprocessingregistry.h>

namespace chs {
namespace {

constexpr const char* providerId = "changeofsupport";

class Provider final : public QgsProcessingProvider {
public:
    [[nodiscard]] QString id() const override { return QLatin1String(providerId); }
    [[nodiscard]] QString name() const override { return qtr("Change of Support"); }
    [[nodiscard]] QString versionInfo() const override { return QStringLiteral(CHS_VERSION); }
    [[nodiscard]] QString svgIconPath() const override { return iconPath(); }
    [[nodiscard]] QIcon icon() const override { return QIcon(iconPath()); }
    [[nodiscard]] bool supportsNonFileBasedOutput() const override { return true; }

protected:
    void loadAlgorithms() override {
        for (const auto make : {makeFitAlgorithm, makePredictRasterAlgorithm, makePredictFeaturesAlgorithm,
                                makeMergeChainsAlgorithm, makeCrossValidateAlgorithm, makeSimulateAlgorithm}) {
            addAlgorithm(make().release());
        }
    }
};

} // namespace

bool registerProvider() {
    QgsProcessingRegistry* registry = QgsApplication::processingRegistry();
    return registry->providerById(QLatin1String(providerId)) != nullptr ||
           registry->addProvider(std::make_unique<Provider>().release());
}

void unregisterProvider() {
    QgsApplication::processingRegistry()->removeProvider(QLatin1String(providerId));
}

} // namespace chs
