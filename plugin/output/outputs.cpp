#include "plugin/output/outputs.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/gdal_access.h"

#include <qgsdatasourceuri.h>
#include <qgslayertree.h>
#include <qgsproject.h>
#include <qgsvectorlayer.h>

#include <QDir>
#include <QFileInfo>
#include <QRegularExpression>

#include <filesystem>

namespace chs {
namespace {

namespace fs = std::filesystem;

fs::path nativePath(const QString& path) {
    return {path.toStdU16String()};
}

bool sameFile(const QString& a, const QString& b) {
    std::error_code error;
    if (fs::equivalent(nativePath(a), nativePath(b), error)) {
        return true;
    }
    const fs::path first = fs::weakly_canonical(nativePath(a), error);
    return !error && first == fs::weakly_canonical(nativePath(b), error);
}

QString withSuffix(const QString& path, const QString& suffix) {
    const QFileInfo file(path);
    return file.dir().filePath(file.completeBaseName() + u'.' + suffix);
}

// A Shapefile is several files, and any of them stands for the whole.
QString mainFile(const QString& path) {
    const bool part = QStringList{"dbf", "shx", "prj", "cpg"}.contains(QFileInfo(path).suffix().toLower());
    return part ? withSuffix(path, QStringLiteral("shp")) : path;
}

// Such as "memory:", "postgres://..." or "ogr:dbname=...". One letter is a Windows drive.
bool namesProvider(const QString& destination) {
    static const QRegularExpression prefix(QStringLiteral("^[A-Za-z0-9_]{2,}:"));
    return prefix.match(destination).hasMatch() || destination.contains(u'|');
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

// Moves files, and moves them all back unless told that the whole set is in place.
class Moves {
public:
    Moves() = default;
    Moves(const Moves&) = delete;
    Moves& operator=(const Moves&) = delete;
    Moves(Moves&&) = delete;
    Moves& operator=(Moves&&) = delete;
    ~Moves() {
        for (auto move = mDone.rbegin(); move != mDone.rend(); ++move) {
            std::error_code ignored;
            fs::rename(move->second, move->first, ignored);
        }
    }

    void move(const QString& from, const QString& to, const QString& output) {
        std::error_code error;
        fs::rename(nativePath(from), nativePath(to), error);
        if (error) {
            refuse(qtr("'%1' cannot be replaced: %2. Close it in QGIS and other programs, or choose another name.",
                       output, error.message()));
        }
        mDone.emplace_back(nativePath(from), nativePath(to));
    }

    // A second link keeps the file in its place until the new one replaces it in a single step.
    void backUp(const QString& file, const QString& copy, const QString& output) {
        std::error_code error;
        fs::create_hard_link(nativePath(file), nativePath(copy), error);
        if (error) {
            move(file, copy, output);
        } else {
            mDone.emplace_back(nativePath(file), nativePath(copy));
        }
    }

    void keep() { mDone.clear(); }

private:
    std::vector<std::pair<fs::path, fs::path>> mDone;
};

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
        if (QFileInfo(path).suffix().isEmpty() && !QFileInfo(path).isDir()) {
            path += u'.' + dynamic_cast<const QgsProcessingDestinationParameter&>(definition).defaultFileExtension();
        }
        // A Shapefile without geometry is only its dBase file.
        const auto* sink = dynamic_cast<const QgsProcessingParameterFeatureSink*>(&definition);
        if (sink != nullptr && sink->dataType() == compat::tableLayer &&
            path.endsWith(QLatin1String(".shp"), Qt::CaseInsensitive)) {
            path = withSuffix(path, QStringLiteral("dbf"));
        }
        target.sink = QgsProperty::fromValue(path);
    }
    value = QVariant::fromValue(target);
    path = definition.type() == QgsProcessingParameterFileDestination::typeName()
               ? QgsProcessingParameters::parameterAsFileOutput(&definition, value, mRun.context())
               : QgsProcessingParameters::parameterAsOutputLayer(&definition, value, mRun.context());
    checkFile(label, path);
    const QDir parent = QFileInfo(path).absoluteDir();
    parent.mkpath(QStringLiteral("."));
    auto folder = std::make_unique<QTemporaryDir>(parent.filePath(QStringLiteral(".unfinished-XXXXXX")));
    if (!folder->isValid()) {
        refuse(qtr("%1: nothing can be written in the folder '%2' (%3). Choose another folder.", label, parent.path(),
                   folder->errorString()));
    }
    mOutputs[definition.name()] = {path, std::move(folder), temporary};
}

void Outputs::checkFile(const QString& label, const QString& path) const {
    const QFileInfo file(path);
    if (file.exists() && (!file.isFile() || !file.isWritable())) {
        refuse(qtr("%1: '%2' is read-only or is not a file. Choose another name.", label, path));
    }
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
    const QgsDataSourceUri parts(uri.section(u':', 1));
    const bool piped = uri.contains(u'|');
    const QString file = piped ? uri.section(u'|', 0, 0) : parts.database();
    const QString table = piped ? uri.section(QStringLiteral("layername="), 1).section(u'|', 0, 0) : parts.table();
    for (const auto& input : mRun.record().inputs) {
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

QString Outputs::staged(const char* name) const {
    const Output& output = mOutputs.at(QLatin1String(name));
    return output.folder ? output.folder->filePath(QFileInfo(output.destination).fileName()) : QString();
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
    writeFile(name, staged(name), bytes);
}

void Outputs::writeSidecar(const char* name, const QString& suffix, const QByteArray& bytes) const {
    const auto& inputs = mRun.record().inputs;
    const bool taken = std::any_of(inputs.begin(), inputs.end(), [&](const auto& input) {
        return sameFile(withSuffix(input.first, suffix), withSuffix(destination(name), suffix));
    });
    if (!taken && !staged(name).isEmpty()) {
        writeFile(name, withSuffix(staged(name), suffix), bytes);
    }
}

void Outputs::writeFile(const char* name, const QString& path, const QByteArray& bytes) const {
    QFile file(path);
    if (!file.open(QIODevice::WriteOnly) || file.write(bytes) != bytes.size() || !file.flush()) {
        refuse(qtr("'%1' could not be written: %2. Free some disk space or choose another folder.", destination(name),
                   file.errorString()));
    }
}

void Outputs::writeFeatures(const char* name, const QgsFields& fields, compat::WkbType type,
                            const QgsCoordinateReferenceSystem& crs,
                            const std::function<void(const AddFeature&)>& fill) {
    Output& output = mOutputs.at(QLatin1String(name));
    // QGIS would add .shp to the name of a dBase file.
    QString path = mainFile(staged(name));
    std::unique_ptr<QgsFeatureSink> sink;
    if (output.folder) {
        const auto options = mRun.value(name).value<QgsProcessingOutputLayerDefinition>().createOptions;
        sink.reset(QgsProcessingUtils::createFeatureSink(path, mRun.context(), fields, type, crs, options));
    } else {
        sink.reset(QgsProcessingParameters::parameterAsSink(mRun.definition(name), mRun.parameters(), fields, type, crs,
                                                            mRun.context(), output.destination));
    }
    const auto fail = [&](const QString& cause) {
        refuse(qtr("'%1' could not be written (%2). Free some disk space, or choose another folder or format.",
                   output.destination, cause));
    };
    if (!sink) {
        fail(qtr("it cannot be created"));
    }
    long long count = 0;
    fill([&](QgsFeature& feature) {
        if (!sink->addFeature(feature, QgsFeatureSink::FastInsert)) {
            fail(sink->lastError());
        }
        ++count;
    });
    // Drivers write their last features on closing, where QGIS reports no failure, and some report none themselves.
    const GdalErrors errors;
    sink.reset();
    if (errors.any()) {
        fail(errors.first());
    }
    const QStringList readable{"gpkg", "shp", "dbf", "csv", "geojson", "fgb", "xlsx", "ods"};
    if (output.folder && readable.contains(QFileInfo(output.destination).suffix().toLower()) &&
        QgsVectorLayer(staged(name), {}, QStringLiteral("ogr")).featureCount() < count) {
        fail(qtr("it came out incomplete"));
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
            const QDir from(output.folder->path());
            const QDir to = QFileInfo(output.destination).absoluteDir();
            const QString main = QFileInfo(output.destination).fileName();
            if (!from.exists(main)) {
                stopLoading(output.destination);
                continue;
            }
            // Statistics, overviews, indexes and journals of an earlier file would be taken for the new one's.
            QStringList files{main + ".aux.xml", main + ".ovr", main + ".msk", main + "-wal", main + "-shm"};
            if (main.endsWith(QLatin1String(".shp"))) {
                files.append(main.chopped(3) + "qix");
            }
            files += from.entryList(QDir::Files | QDir::Hidden);
            files.removeAll(main);
            files.removeDuplicates();
            files.append(main);
            from.mkdir(QStringLiteral(".earlier"));
            for (const QString& file : files) {
                const bool replaced = from.exists(file);
                if (QFileInfo(to.filePath(file)).isFile()) {
                    std::invoke(replaced ? &Moves::backUp : &Moves::move, moves, to.filePath(file),
                                from.filePath(".earlier/" + file), output.destination);
                }
                if (replaced) {
                    moves.move(from.filePath(file), to.filePath(file), output.destination);
                }
            }
        }
        results.insert(name, output.destination);
    }
    moves.keep();
    return results;
}

} // namespace chs
