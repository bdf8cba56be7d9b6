// A model's archive as a GeoPackage. docs/model-file.md describes the tables.
#include "core/api/errors.h"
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

std::string checksum(const Archive& archive) {
    QCryptographicHash hash(QCryptographicHash::Md5);
    const auto add = [&](const std::string& bytes) {
        hash.addData(QByteArray::number(static_cast<qulonglong>(bytes.size())) + ':');
        for (std::size_t at = 0; at < bytes.size(); at += partSize) {
            hash.addData(QByteArray::fromRawData(&bytes[at], static_cast<int>(std::min(partSize, bytes.size() - at))));
        }
    };
    for (const auto& [name, array] : archive) {
        add(name);
        add(array.type);
        add(array.bytes);
    }
    return hash.result().toHex().toStdString();
}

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
    const Archive archive = pack(model.data(), model.metadata);
    TableWriter::require(dataset.StartTransaction() == OGRERR_NONE);
    TableWriter(dataset, headerTable, {{"format_version", OFTInteger}, {"checksum", OFTString}})
        .add([&](OGRFeature& row) {
            row.SetField(0, modelFormatVersion);
            row.SetField(1, checksum(archive).c_str());
        });
    const TableWriter arrays(dataset, arrayTable, {{"name", OFTString}, {"type", OFTString}, {"data", OFTBinary}});
    for (const auto& entry : archive) {
        const std::string& bytes = entry.second.bytes;
        for (std::size_t at = 0; at == 0 || at < bytes.size(); at += partSize) {
            arrays.add([&](OGRFeature& row) {
                row.SetField(0, entry.first.c_str());
                row.SetField(1, entry.second.type.c_str());
                row.SetField(2, static_cast<int>(std::min(partSize, bytes.size() - at)),
                             static_cast<const void*>(bytes.data() + at));
            });
        }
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

Archive readArrays(GDALDataset& dataset, const std::string& expectedChecksum) {
    OGRLayer* layer = dataset.GetLayerByName(arrayTable);
    if (layer == nullptr) {
        throw Damaged(arrayTable);
    }
    Archive archive;
    for (const auto& row : *layer) {
        Array& array = archive[row->GetFieldAsString(fieldOf(*row, "name", OFTString))];
        array.type = row->GetFieldAsString(fieldOf(*row, "type", OFTString));
        int size = 0;
        const GByte* bytes = row->GetFieldAsBinary(fieldOf(*row, "data", OFTBinary), &size);
        if (size > 0) {
            array.bytes.append(reinterpret_cast<const char*>(bytes), size);
        }
    }
    if (checksum(archive) != expectedChecksum) {
        throw Damaged("checksum");
    }
    return archive;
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
        unpack(readArrays(*dataset, header->GetFieldAsString(fieldOf(*header, "checksum", OFTString))), version, *data,
               model.metadata);
        return model;
    } catch (const Damaged& damage) {
        throw InputError(tr("The model file %1 is damaged (at %2). Restore it from a copy, or fit the model again.",
                            path, damage.what()));
    }
}

} // namespace chs
