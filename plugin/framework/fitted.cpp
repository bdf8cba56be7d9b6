#include "plugin/framework/fitted.h"

#include "plugin/framework/algorithm.h"
#include "plugin/framework/secrets.h"
#include "plugin/input/gdal_access.h"

#include <QJsonArray>
#include <QJsonDocument>

namespace chs::plugin {
namespace {

constexpr const char* metadataKey = "qgis";

} // namespace

Fitted Fitted::load(const QString& path) {
    if (!isFile(path)) {
        refuse(qtr("The model '%1' does not exist. Choose a file that a fit has saved.", path));
    }
    Model model = loadModel(path.toStdString());
    const QJsonObject json = QJsonDocument::fromJson(QByteArray::fromStdString(model.metadata[metadataKey])).object();
    // An earlier release left some passwords in the commands and the label.
    QStringList history = json["history"].toVariant().toStringList();
    std::transform(history.begin(), history.end(), history.begin(), withoutSecrets);
    Fitted fitted = concerning(qtr("The model '%1'", path), [&] {
        return Fitted{model,
                      Frame::fromJson(json["frame"].toObject()),
                      GridSpec::fromJson(json["grid"].toObject()),
                      withoutSecrets(json["label"].toString()),
                      json["precise"].toBool(),
                      history,
                      {},
                      {},
                      bandLooksFromJson(json["bands"].toArray())};
    });
    fitted.quantity = Quantity::fromJson(json["quantity"].toObject());
    return fitted;
}

Model Fitted::packed() const {
    const QJsonObject json{{"frame", frame.toJson()},
                           {"grid", grid.toJson()},
                           {"label", label},
                           {"precise", precise},
                           {"bands", toJson(bands)},
                           {"quantity", quantity.toJson()},
                           {"history", QJsonArray::fromStringList(history)},
                           {"software", softwareVersions()}};
    Model copy = model;
    copy.metadata[metadataKey] = QJsonDocument(json).toJson(QJsonDocument::Compact).toStdString();
    return copy;
}

QString Fitted::group() const {
    return qtr("Change of Support: %1", label);
}

QString modelFileFilter() {
    return qtr("Fitted models (*.gpkg);;All files (*.*)");
}

void addModelParameter(Algorithm& algorithm) {
    algorithm.add<QgsProcessingParameterFile>(Level::Plain,
                                              qtr("The file that another tool, such as 'Interpolate points', saved as "
                                                  "its fitted model. The original layers are not needed."),
                                              "MODEL", qtr("Fitted model"), compat::fileBehavior, QString(), QVariant(),
                                              false, modelFileFilter());
}

QStringList modelPaths(Run& run, const char* parameter) {
    QStringList paths;
    for (const QVariant& entry : flattened(run.value(parameter), run.context())) {
        paths.append(entry.toString());
        run.protect(paths.last());
    }
    if (paths.isEmpty()) {
        refuse(qtr("%1 is empty. Choose a file that a fit has saved.", run.label(parameter)));
    }
    return paths;
}

void refuseUnsaved(const Run& run, const char* parameter) {
    refuse(qtr("%1 needs a part of the layers that this model does not hold. Fit again with it ticked, or untick it.",
               run.label(parameter)));
}

Fitted openModel(Run& run, const QString& path) {
    run.phase(tr("Reading the model"));
    Fitted fitted = Fitted::load(path);
    for (const std::string& warning : fitted.model.info().warnings) {
        run.warn(qtr("When the model was fitted: %1", warning));
    }
    return fitted;
}

} // namespace chs::plugin
