#include "plugin/provider.h"

#include "plugin/algorithms/algorithms.h"
#include "plugin/framework/algorithm.h"

#include <qgsapplication.h>
#include <qgsprocessingprovider.h>
#include <qgsprocessingregistry.h>

#include <QPointer>

#include <utility>

namespace chs::plugin {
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

    /// A dash skips an output, and has no extension to check.
    bool isSupportedOutputValue(const QVariant& value, const QgsProcessingDestinationParameter* parameter,
                                QgsProcessingContext& context, QString& error) const override {
        return value.toString().trimmed() == u"-" ||
               QgsProcessingProvider::isSupportedOutputValue(value, parameter, context, error);
    }

    void setEnabled(bool enabled) {
        if (std::exchange(mEnabled, enabled) != enabled) {
            refreshAlgorithms();
        }
    }

protected:
    void loadAlgorithms() override {
        if (!mEnabled) {
            return;
        }
        for (const auto make :
             {makeFitAlgorithm, makePredictRasterAlgorithm, makePredictFeaturesAlgorithm, makeMergeChainsAlgorithm,
              makeCrossValidateAlgorithm, makeSimulateAlgorithm, makeTransferAlgorithm, makeNextSamplesAlgorithm}) {
            addAlgorithm(make().release());
        }
        for (const auto make : {makeDownscaleAlgorithm, makeFillGapsAlgorithm, makeInterpolateAlgorithm,
                                makeMergeStationsAlgorithm, makeSuitabilityAlgorithm}) {
            addAlgorithm(make().release());
        }
    }

private:
    bool mEnabled = true;
};

QPointer<Provider> registered;

} // namespace

bool registerProvider() {
    if (registered) {
        registered->setEnabled(true);
        return true;
    }
    registered = std::make_unique<Provider>().release();
    return QgsApplication::processingRegistry()->addProvider(registered);
}

void unregisterProvider() {
    if (registered) {
        registered->setEnabled(false);
    }
}

} // namespace chs::plugin
