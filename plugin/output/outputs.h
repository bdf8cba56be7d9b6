// A run's destinations. Files are written in a hidden folder beside their place, and moved there together at the end.
#pragma once

#include "plugin/output/feature_file.h"
#include "plugin/output/staging.h"

#include <cmath>
#include <functional>
#include <map>
#include <memory>

namespace chs::plugin {

class Run;

/// An attribute that is NULL for NaN.
inline QVariant numberOrNull(double value) {
    return std::isfinite(value) ? QVariant(value) : QVariant();
}

class Outputs {
public:
    /// Resolves every destination of the algorithm, and refuses one that cannot be written or is an input.
    explicit Outputs(Run& run);

    [[nodiscard]] bool wanted(const char* name) const;
    [[nodiscard]] bool empty() const { return mOutputs.empty(); }
    /// Refuses a run that would write nothing.
    void requireAny() const;
    /// True if QGIS chose the destination, as it does for a dialog's defaults.
    [[nodiscard]] bool temporary(const char* name) const;
    /// Where the output will be.
    [[nodiscard]] QString destination(const char* name) const;
    /// The GDAL driver, if QGIS names it apart from the extension.
    [[nodiscard]] QString format(const char* name) const;
    /// Where to write it for now. Whatever else is written in that folder (sidecars) is moved with it.
    [[nodiscard]] QString staged(const char* name) const;
    /// Takes back an output that does not apply to this run, so that QGIS does not try to load it.
    void withdraw(const char* name);

    void writeBytes(const char* name, const QByteArray& bytes) const;

    /// Writes XML documents under the output's name, each with its own suffix. One that would replace a file of the
    /// user's or an input's, or that cannot be written, is left out.
    void writeSidecars(const char* name, const std::map<QString, QByteArray>& documents);
    /// Refuses an output whose format also writes these files, if one of them belongs to another dataset.
    void checkCompanions(const char* name, const QStringList& files) const;

    using AddFeature = chs::plugin::AddFeature;
    /// Refuses a format that cannot hold such features, so that this is known before any work is done.
    void checkFeatures(const char* name, const FeatureLayout& layout, const QgsFeatureList& samples) const;
    /// Opens a feature sink, lets `fill` add to it and closes it. A failed write throws. Returns the name under which
    /// each field was stored.
    QStringList writeFeatures(const char* name, const QgsFields& fields, compat::WkbType type,
                              const QgsCoordinateReferenceSystem& crs,
                              const std::function<void(const AddFeature&)>& fill);

    /// How the layer appears if QGIS loads it. `dress` runs later on the main thread, and must hold values only.
    void present(const char* name, const QString& title, const QString& group,
                 std::function<void(QgsMapLayer&)> dress = {});

    /// Moves all files into place, and returns each output's destination.
    QVariantMap commit();

private:
    struct Output {
        QString destination;
        /// Null for a memory layer or a database table, which QGIS writes in place.
        std::unique_ptr<Staging> folder;
        bool temporary = false;
        QStringList sidecars{};
    };

    void claim(const QgsProcessingParameterDefinition& definition);
    void checkFile(const QString& label, const QString& path) const;
    void checkTable(const QString& label, const QString& uri) const;
    void stopLoading(const QString& destination);

    Run& mRun;
    std::map<QString, Output> mOutputs;
    /// Where the sidecars of all outputs will be.
    QStringList mSidecars;
    int mPresented = 0;
    /// The ids of the layers that QGIS has loaded so far, by sort key; shared with their post-processors.
    std::shared_ptr<std::map<int, QString>> mLoaded = std::make_shared<std::map<int, QString>>();
};

} // namespace chs::plugin
