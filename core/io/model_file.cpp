// A model's archive as a GeoPackage. docs/model-file.md describes the tables.
#include "core/api/errors.h"
#include "core/api/spool.h"
#include "core/api/text.h"
#include "core/io/archive.h"

#include <QCryptographicHash>

#include <gdal_priv.h>
#include <ogrsf_frmts.h>

#include <array>

namespace chs {
namespace {

constexpr const char* headerTable = "changeofsupport_model";
constexpr const char* arrayTable = "changeofsupport_arrays";
// SQLite holds a value in memory several times over, and limits its size.
constexpr std::size_t partSize = 1U << 24U;

// Keeps GDAL's messages on this thread from the host's log, and remembers the first failure.
class Failures {
public:
    Failures() : mPusher(&Failures::record, this) {}
    [[nodiscard]] const std::string& first() const { return mFirst; }

private:
    static void CPL_STDCALL record(CPLErr level, CPLErrorNum /*number*/, const char* message) {
        auto* self = static_cast<Failures*>(CPLGetErrorHandlerUserData());
        if (level >= CE_Failure && self->mFirst.empty()) {
            self->mFirst = message;
        }
    }

    std::string mFirst;
    CPLErrorHandlerPusher mPusher;
};

GDALDriver* geoPackageDriver() {
    // A host has registered its drivers already, and may have left some out on purpose.
    if (GDALGetDriverCount() == 0) {
        GDALAllRegister();
    }
    GDALDriver* driver = GetGDALDriverManager()->GetDriverByName("GPKG");
    if (driver == nullptr) {
        throw InputError(tr("Model files need GDAL's GeoPackage driver. Turn it on under Settings > Options > GDAL."));
    }
    return driver;
}

struct Arrays {
    [[nodiscard]] std::size_t sizeOf(const std::string& name) const {
        return spools.contains(name) ? spools.at(name)->size() * sizeof(double) : archive.at(name).bytes.size();
    }

    // An empty array has one part too.
    void forEachPart(const std::string& name, const std::function<void(const char*, int)>& visit) const {
        for (std::size_t at = 0, size = sizeOf(name); at == 0 || at < size; at += partSize) {
            const std::size_t length = std::min(partSize, size - at);
            if (spools.contains(name)) {
                const std::vector<double> values = spools.at(name)->read(at / sizeof(double), length / sizeof(double));
                visit(reinterpret_cast<const char*>(values.data()), static_cast<int>(length));
            } else {
                visit(archive.at(name).bytes.data() + at, static_cast<int>(length));
            }
        }
    }

    [[nodiscard]] std::string checksum() const {
        QCryptographicHash hash(QCryptographicHash::Md5);
        const auto addSize = [&](std::size_t size) {
            hash.addData(QByteArray::number(static_cast<qulonglong>(size)) + ':');
        };
        const auto add = [&](const char* bytes, int size) { hash.addData(QByteArray::fromRawData(bytes, size)); };
        for (const auto& [name, array] : archive) {
            for (const std::string& text : {name, array.type}) {
                addSize(text.size());
                add(text.data(), static_cast<int>(text.size()));
            }
            addSize(sizeOf(name));
            forEachPart(name, add);
        }
        return hash.result().toHex().toStdString();
    }

    Archive archive;
    Spools spools;
};

class TableWriter {
public:
    TableWriter(GDALDataset& dataset, const char* name,
                std::initializer_list<std::pair<const char*, OGRFieldType>> fields)
        : mLayer(dataset.CreateLayer(name, nullptr, wkbNone, nullptr)) {
        for (const auto& [field, type] : fields) {
            OGRFieldDefn definition(field, type);
            require(mLayer != nullptr && mLayer->CreateField(&definition) == OGRERR_NONE);
        }
    }

    void add(const std::function<void(OGRFeature&)>& fill) const {
        OGRFeature feature(mLayer->GetLayerDefn());
        fill(feature);
        require(mLayer->CreateFeature(&feature) == OGRERR_NONE);
    }

    static void require(bool written) {
        if (!written) {
            throw Damaged("");
        }
    }

private:
    OGRLayer* mLayer;
};

void writeTables(GDALDataset& dataset, const Model& model) {
    const Arrays all{pack(model.data(), model.metadata), spoolsOf(model.data())};
    TableWriter::require(dataset.StartTransaction() == OGRERR_NONE);
    TableWriter(dataset, headerTable, {{"format_version", OFTInteger}, {"checksum", OFTString}})
        .add([&](OGRFeature& row) {
            row.SetField(0, modelFormatVersion);
            row.SetField(1, all.checksum().c_str());
        });
    const TableWriter arrays(dataset, arrayTable, {{"name", OFTString}, {"type", OFTString}, {"data", OFTBinary}});
    for (const auto& entry : all.archive) {
        all.forEachPart(entry.first, [&](const char* bytes, int size) {
            arrays.add([&](OGRFeature& row) {
                row.SetField(0, entry.first.c_str());
                row.SetField(1, entry.second.type.c_str());
                row.SetField(2, size, static_cast<const void*>(bytes));
            });
        });
    }
    const TableWriter summary(dataset, "summary",
                              {{"parameter", OFTString},
                               {"mean", OFTReal},
                               {"sd", OFTReal},
                               {"q025", OFTReal},
                               {"q975", OFTReal},
                               {"ess", OFTReal},
                               {"rhat", OFTReal}});
    for (const ParameterSummary& parameter : model.info().parameters) {
        summary.add([&](OGRFeature& row) {
            row.SetField(0, parameter.name.c_str());
            int field = 0;
            for (const double value :
                 {parameter.mean, parameter.sd, parameter.q025, parameter.q975, parameter.ess, parameter.rhat}) {
                std::isnan(value) ? row.SetFieldNull(++field) : row.SetField(++field, value);
            }
        });
    }
    TableWriter::require(dataset.CommitTransaction() == OGRERR_NONE);
}

int fieldOf(const OGRFeature& row, const char* name, OGRFieldType type) {
    const int field = row.GetFieldIndex(name);
    if (field < 0 || row.GetFieldDefnRef(field)->GetType() != type) {
        throw Damaged(name);
    }
    return field;
}

void moveToSpool(const std::string& name, Array& array, std::shared_ptr<Spool>& spool) {
    if (array.type != typeName<double>() || array.bytes.size() % sizeof(double) != 0) {
        throw Damaged(name);
    }
    std::vector<double> values(array.bytes.size() / sizeof(double));
    std::memcpy(values.data(), array.bytes.data(), array.bytes.size());
    spool = spool ? spool : std::make_shared<Spool>();
    spool->append(values);
    Array::Bytes().swap(array.bytes);
}

Arrays readArrays(GDALDataset& dataset, const std::string& expectedChecksum) {
    OGRLayer* layer = dataset.GetLayerByName(arrayTable);
    if (layer == nullptr) {
        throw Damaged(arrayTable);
    }
    Arrays all;
    std::map<std::string, std::shared_ptr<Spool>> spools;
    for (const auto& row : *layer) {
        const std::string name = row->GetFieldAsString(fieldOf(*row, "name", OFTString));
        Array& array = all.archive[name];
        array.type = row->GetFieldAsString(fieldOf(*row, "type", OFTString));
        int size = 0;
        const GByte* bytes = row->GetFieldAsBinary(fieldOf(*row, "data", OFTBinary), &size);
        if (size > 0) {
            array.bytes.append(reinterpret_cast<const char*>(bytes), size);
        }
        if (size > 0 && mayBeSpooled(name) && (array.bytes.size() > partSize || spools.contains(name))) {
            moveToSpool(name, array, spools[name]);
        }
    }
    all.spools = {spools.begin(), spools.end()};
    if (all.checksum() != expectedChecksum) {
        throw Damaged("checksum");
    }
    return all;
}

} // namespace

void saveModel(const Model& model, const std::string& path) {
    const Failures failures;
    bool written = false;
    try {
        const GDALDatasetUniquePtr dataset(geoPackageDriver()->Create(path.c_str(), 0, 0, 0, GDT_Unknown, nullptr));
        TableWriter::require(dataset != nullptr);
        writeTables(*dataset, model);
        written = true;
    } catch (const Damaged&) {
        written = false;
    }
    if (!written || !failures.first().empty()) {
        VSIUnlink(path.c_str());
        throw InputError(tr("The model could not be written to %1 (%2). Check that the folder can be written to and "
                            "that the disk has room.",
                            path, failures.first().substr(0, 200)));
    }
}

Model loadModel(const std::string& path) {
    geoPackageDriver();
    const Failures failures;
    VSIStatBufL status;
    if (VSIStatL(path.c_str(), &status) != 0) {
        throw InputError(tr("The model file %1 does not exist. Check the path.", path));
    }
    const std::array<const char*, 2> drivers{"GPKG", nullptr};
    const GDALDatasetUniquePtr dataset(
        GDALDataset::Open(path.c_str(), GDAL_OF_VECTOR | GDAL_OF_READONLY, drivers.data()));
    OGRLayer* layer = dataset ? dataset->GetLayerByName(headerTable) : nullptr;
    const OGRFeatureUniquePtr header(layer != nullptr ? layer->GetNextFeature() : nullptr);
    if (!header) {
        throw InputError(
            tr("%1 is not a Change of Support model, or is damaged. Choose a file that the fit saved as its model.",
               path));
    }
    try {
        const int version = header->GetFieldAsInteger(fieldOf(*header, "format_version", OFTInteger));
        if (version > modelFormatVersion) {
            throw InputError(tr("The model file %1 is from a later version of the plugin (format %2; this one reads up "
                                "to %3). Update the plugin.",
                                path, version, modelFormatVersion));
        }
        if (version < 1) {
            throw Damaged("format_version");
        }
        auto data = std::make_shared<ModelData>();
        Model model(data);
        const Arrays all = readArrays(*dataset, header->GetFieldAsString(fieldOf(*header, "checksum", OFTString)));
        unpack(all.archive, version, *data, model.metadata, all.spools);
        return model;
    } catch (const Damaged& damage) {
        throw InputError(tr("The model file %1 is damaged (at %2). Restore it from a copy, or fit the model again.",
                            path, damage.what()));
    }
}

} // namespace chs
