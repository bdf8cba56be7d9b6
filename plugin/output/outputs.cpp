#include "plugin/output/outputs.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"
#include "plugin/output/files.h"
#include "plugin/output/sidecars.h"

#include <qgsdatasourceuri.h>
#include <qgslayertree.h>
#include <qgsproject.h>
#include <qgsvectorfilewriter.h>
#include <qgsvectorlayer.h>

#include <QFileInfo>
#include <QRegularExpression>

namespace chs::plugin {
namespace {

// Such as "memory:", "postgres://..." or "ogr:dbname=...". One letter is a Windows drive.
bool namesProvider(const QString& destination) {
    static const QRegularExpression prefix(QStringLiteral("^[A-Za-z0-9_]{2,}:"));
    return prefix.match(destination).hasMatch() || destination.contains(u'|');
}

// A host, port or schema that is left out may be any.
bool sameTableOnServer(const QgsDataSourceUri& a, const QgsDataSourceUri& b) {
    const auto agree = [](const QString& first, const QString& second) {
        return first.isEmpty() || second.isEmpty() || first == second;
    };
    return !a.table().isEmpty() && a.table() == b.table() && a.database() == b.database() &&
           a.service() == b.service() && agree(a.host(), b.host()) && agree(a.port(), b.port()) &&
           agree(a.schema(), b.schema());
}

// The name under which the file will really be written.
QString completedName(const QgsProcessingParameterDefinition& definition, const QString& path) {
    const auto* sink = dynamic_cast<const QgsProcessingParameterFeatureSink*>(&definition);
    const QString suffix = QFileInfo(path).suffix().toLower();
    QString name = path;
    if (sink != nullptr && (suffix == u"shp" || suffix == u"dbf")) {
        name = withSuffix(path, suffix);
    } else if (!QFileInfo(path).isDir() &&
               (suffix.isEmpty() || (sink != nullptr && QgsVectorFileWriter::driverForExtension(suffix).isEmpty()))) {
        name += u'.' + dynamic_cast<const QgsProcessingDestinationParameter&>(definition).defaultFileExtension();
    }
    // A Shapefile without geometry is only its dBase file.
    const bool table = sink != nullptr && sink->dataType() == compat::tableLayer;
    return table && name.endsWith(QLatin1String(".shp")) ? withSuffix(name, QStringLiteral("dbf")) : name;
}

class Dresser final : public QgsProcessingLayerPostProcessorInterface {
public:
    explicit Dresser(std::function<void(QgsMapLayer&)> dress) : mDress(std::move(dress)) {}

    void postProcessLayer(QgsMapLayer* layer, QgsProcessingContext& /*context*/,
                          QgsProcessingFeedback* /*feedback*/) override {
        if (layer != nullptr) {
            mDress(*layer);
        }
    }

private:
    std::function<void(QgsMapLayer&)> mDress;
};

// An older QGIS loads results in the order of their random paths, which may put the SD on top of the mean.
void keepInOrder(const QgsMapLayer& layer, int key, std::map<int, QString>& loaded) {
    const auto above = std::next(loaded.insert_or_assign(key, layer.id()).first);
    if (above == loaded.end() || layer.project() == nullptr) {
        return;
    }
    QgsLayerTreeLayer* node = layer.project()->layerTreeRoot()->findLayer(layer.id());
    QgsLayerTreeLayer* anchor = layer.project()->layerTreeRoot()->findLayer(above->second);
    if (node != nullptr && anchor != nullptr && node->parent() == anchor->parent()) {
        QgsLayerTreeGroup* group = QgsLayerTree::toGroup(node->parent());
        group->insertChildNode(static_cast<int>(group->children().indexOf(anchor)) + 1, node->clone());
        group->removeChildNode(node);
    }
}

} // namespace

Outputs::Outputs(Run& run) : mRun(run) {
    for (const QgsProcessingParameterDefinition* definition : run.algorithm().destinationParameterDefinitions()) {
        if (definition->type() != QgsProcessingParameterFolderDestination::typeName()) {
            claim(*definition);
        }
    }
}

void Outputs::claim(const QgsProcessingParameterDefinition& definition) {
    const QByteArray name = definition.name().toLatin1();
    QVariant value = mRun.value(name.constData());
    QgsProcessingOutputLayerDefinition target(value.toString());
    if (value.userType() == qMetaTypeId<QgsProcessingOutputLayerDefinition>()) {
        target = value.value<QgsProcessingOutputLayerDefinition>();
    }
    QString path = target.sink.valueAsString(mRun.context().expressionContext()).trimmed();
    // QGIS saves no batch that has a blank output, so a dash stands for one.
    if (path.isEmpty() || path == u"-") {
        return;
    }
    const QString label = mRun.label(name.constData());
    const bool temporary = path == QLatin1String("TEMPORARY_OUTPUT");
    if (definition.type() == QgsProcessingParameterFeatureSink::typeName() &&
        (temporary || namesProvider(path) || target.useRemapping())) {
        checkTable(label, path);
        mOutputs[definition.name()].destination = path;
        return;
    }
    if (!temporary) {
        target.sink = QgsProperty::fromValue(completedName(definition, path));
    }
    value = QVariant::fromValue(target);
    path = definition.type() == QgsProcessingParameterFileDestination::typeName()
               ? QgsProcessingParameters::parameterAsFileOutput(&definition, value, mRun.context())
               : QgsProcessingParameters::parameterAsOutputLayer(&definition, value, mRun.context());
    checkFile(label, path);
    mOutputs[definition.name()] = {path, concerning(label, [&] { return std::make_unique<Staging>(path); }), temporary};
    if (const auto* sink = dynamic_cast<const QgsProcessingParameterFeatureSink*>(&definition)) {
        const auto [layout, sample] = specimen(sink->dataType() != compat::tableLayer);
        checkFeatures(name.constData(), layout, {sample});
    }
}

void Outputs::checkCompanions(const char* name, const QStringList& files) const {
    concerning(mRun.label(name), [&] { refuseOthersFiles(destination(name), files); });
}

void Outputs::checkFile(const QString& label, const QString& path) const {
    concerning(label, [&] { requireReplaceable(path); });
    for (const auto& input : mRun.record().inputs) {
        if (sameFile(mainFile(input.first), mainFile(path))) {
            refuse(qtr("%1 would overwrite the input '%2'. Choose another name.", label, input.first));
        }
    }
    for (const auto& [other, output] : mOutputs) {
        if (sameFile(output.destination, path)) {
            refuse(qtr("%1 and %2 would both be written to '%3'. Give each its own file.", label, other, path));
        }
    }
}

void Outputs::checkTable(const QString& label, const QString& uri) const {
    static const QRegularExpression provider(QStringLiteral(R"(\A\w+:(?://)?)"));
    const QgsDataSourceUri parts(QString(uri).remove(provider));
    const bool piped = uri.contains(u'|');
    const QString file = piped ? uri.section(u'|', 0, 0) : parts.database();
    const QString table = piped ? uri.section(QStringLiteral("layername="), 1).section(u'|', 0, 0) : parts.table();
    for (const auto& input : mRun.record().inputs) {
        if (sameTableOnServer(QgsDataSourceUri(input.first), parts)) {
            refuse(qtr("%1 would overwrite the input '%2'. Choose another name.", label, parts.table()));
        }
        if (!sameFile(input.first, file.isEmpty() ? uri : file)) {
            continue;
        }
        // An input given without a table is the file's first one.
        const QgsVectorLayer existing(file + QStringLiteral("|layername=") + table, {}, QStringLiteral("ogr"));
        const bool isInput =
            input.second.isEmpty() ? existing.isValid() : input.second.compare(table, Qt::CaseInsensitive) == 0;
        if (table.isEmpty() || isInput) {
            refuse(qtr("%1 would overwrite the input '%2'. Choose another name.", label, input.first));
        }
    }
}

bool Outputs::wanted(const char* name) const {
    return mOutputs.contains(QLatin1String(name));
}

void Outputs::requireAny() const {
    if (empty()) {
        refuse(qtr("No output was chosen. Give a destination for at least one, such as %1.",
                   mRun.algorithm().destinationParameterDefinitions().constFirst()->name()));
    }
}

bool Outputs::temporary(const char* name) const {
    return mOutputs.at(QLatin1String(name)).temporary;
}

QString Outputs::destination(const char* name) const {
    return mOutputs.at(QLatin1String(name)).destination;
}

QString Outputs::format(const char* name) const {
    return compat::formatOf(mRun.value(name).value<QgsProcessingOutputLayerDefinition>());
}

QString Outputs::staged(const char* name) const {
    const Output& output = mOutputs.at(QLatin1String(name));
    return output.folder ? output.folder->path() : QString();
}

void Outputs::stopLoading(const QString& destination) {
    auto layers = mRun.context().layersToLoadOnCompletion();
    if (layers.remove(destination) > 0) {
        mRun.context().setLayersToLoadOnCompletion(layers);
    }
}

void Outputs::withdraw(const char* name) {
    if (wanted(name)) {
        stopLoading(destination(name));
        mOutputs.erase(QLatin1String(name));
    }
}

void Outputs::writeBytes(const char* name, const QByteArray& bytes) const {
    if (const QString cause = writeWhole(staged(name), bytes); !cause.isEmpty()) {
        refuse(qtr("'%1' could not be written: %2. Free some disk space or choose another folder.", destination(name),
                   cause));
    }
}

void Outputs::writeSidecars(const char* name, const std::map<QString, QByteArray>& documents) {
    Output& output = mOutputs.at(QLatin1String(name));
    if (!output.folder) {
        return;
    }
    for (const auto& [suffix, document] : documents) {
        const QString place = withSuffix(output.destination, suffix);
        const auto& inputs = mRun.record().inputs;
        const auto sharesIt = [&, &ending = suffix](const auto& input) {
            return sameFile(withSuffix(input.first, ending), place);
        };
        if (std::any_of(inputs.begin(), inputs.end(), sharesIt) || mSidecars.contains(place)) {
            continue;
        }
        if (!mayWriteSidecar(place, output.destination)) {
            mRun.warn(qtr("'%1' was written or changed outside this plugin, and was left as it is. QGIS may apply it "
                          "to '%2'; if it does not suit, rename one of them.",
                          place, QFileInfo(output.destination).fileName()));
            continue;
        }
        const QString path = withSuffix(staged(name), suffix);
        if (const QString cause = writeWhole(path, signedSidecar(document, output.destination)); !cause.isEmpty()) {
            VSIUnlink(path.toUtf8().constData());
            mRun.warn(qtr("'%1' could not be written: %2. The result itself is whole.", place, cause));
            continue;
        }
        mSidecars.append(place);
        output.sidecars.append(QFileInfo(path).fileName());
    }
}

void Outputs::checkFeatures(const char* name, const FeatureLayout& layout, const QgsFeatureList& samples) const {
    const Output& output = mOutputs.at(QLatin1String(name));
    if (output.folder && !holdsAnyFeatures(output.destination)) {
        checkCompanions(name, concerning(mRun.label(name), [&] {
                            return rehearseFeatures(mRun, name, output.destination, layout, samples);
                        }));
    }
}

QStringList Outputs::writeFeatures(const char* name, const QgsFields& fields, compat::WkbType type,
                                   const QgsCoordinateReferenceSystem& crs,
                                   const std::function<void(const AddFeature&)>& fill) {
    Output& output = mOutputs.at(QLatin1String(name));
    const FeatureLayout layout{fields, type, crs};
    try {
        if (!output.folder) {
            writeFeaturesInPlace(mRun, name, output.destination, layout, fill);
            return fields.names();
        }
        QStringList stored = writeFeatureFile(mRun, name, staged(name), layout, fill);
        QStringList changes;
        for (int k = 0; k < fields.count(); ++k) {
            if (stored[k] != fields.at(k).name()) {
                changes.append(qtr("'%1' is now '%2'", fields.at(k).name(), stored[k]));
            }
        }
        if (!changes.isEmpty()) {
            mRun.warn(qtr("The format of '%1' changes the names of fields: %2. A .gpkg file keeps them.",
                          output.destination, listed(changes, 30)));
        }
        return stored;
    } catch (const WriteFailure& failure) {
        refuse(qtr("'%1' could not be written (%2). Free some disk space, or choose another folder or format.",
                   output.destination, failure.what()));
    }
}

void Outputs::present(const char* name, const QString& title, const QString& group,
                      std::function<void(QgsMapLayer&)> dress) {
    if (!wanted(name) || !mRun.context().willLoadLayerOnCompletion(destination(name))) {
        return;
    }
    QgsProcessingContext::LayerDetails& details = mRun.context().layerToLoadOnCompletionDetails(destination(name));
    // A name that the user gave in a model stands.
    if (details.name.isEmpty() || details.name == mRun.definition(name)->description()) {
        details.name = title;
        details.forceName = true;
    }
    compat::setGroup(details, group, --mPresented);
    auto finish = [dress = std::move(dress), loaded = mLoaded, key = mPresented](QgsMapLayer& layer) {
        if (dress) {
            dress(layer);
        }
        if (!compat::sortsResults) {
            keepInOrder(layer, key, *loaded);
        }
    };
    details.setPostProcessor(std::make_unique<Dresser>(std::move(finish)).release());
}

QVariantMap Outputs::commit() {
    QVariantMap results;
    Moves moves;
    for (const auto& [name, output] : mOutputs) {
        if (output.folder) {
            output.folder->deliver(moves, output.sidecars);
        }
        results.insert(name, output.destination);
    }
    moves.keep();
    // The results are safe by now, whatever becomes of their styles.
    for (const auto& entry : mOutputs) {
        for (const QString& sidecar : entry.second.sidecars) {
            try {
                entry.second.folder->deliverFile(moves, sidecar);
                moves.keep();
            } catch (const InputError& error) {
                mRun.warning(error.what());
            }
        }
    }
    return results;
}

} // namespace chs::plugin
