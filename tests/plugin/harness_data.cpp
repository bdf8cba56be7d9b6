#include "tests/plugin/harness.h"

#include "plugin/input/gdal_access.h"
#include "plugin/output/files.h"

#include <qgsproject.h>
#include <qgsvectordataprovider.h>
#include <qgsvectorfilewriter.h>

#include <cpl_string.h>
#include <gdal_priv.h>
#include <gdal_utils.h>

#include <cmath>

namespace chs::test {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();

Dataset required(GDALDatasetH dataset) {
    if (dataset == nullptr) {
        throw std::runtime_error(CPLGetLastErrorMsg());
    }
    return Dataset(dataset);
}

Dataset mustOpen(unsigned kind, const QString& path) {
    return required(openAs(kind, path).release());
}

// Runs one of GDAL's programs, given its three functions.
template <typename Make, typename Free, typename Call>
QString utility(const Dataset& source, const QString& name, const QString& arguments, Make make, Free free, Call call) {
    CPLStringList words(CSLTokenizeString(arguments.toUtf8().constData()));
    const std::unique_ptr<std::remove_pointer_t<decltype(make(nullptr, nullptr))>, Free> options(
        make(words.List(), nullptr), free);
    required(call(scratch(name).toUtf8().constData(), source.get(), options.get()));
    return scratch(name);
}

} // namespace

Raster& Raster::fill(const std::function<double(double, double)>& value) {
    values.clear();
    const auto& t = transform;
    for (int row = 0; row < rows; ++row) {
        for (int column = 0; column < columns; ++column) {
            values.push_back(value(t[0] + (column + 0.5) * t[1] + (row + 0.5) * t[2],
                                   t[3] + (column + 0.5) * t[4] + (row + 0.5) * t[5]));
        }
    }
    return *this;
}

QString Raster::save(const QString& name) const {
    const Dataset dataset = required(GDALCreate(GDALGetDriverByName("GTiff"), scratch(name).toUtf8().constData(),
                                                columns, rows, 1, GDT_Float64, nullptr));
    Raster copy = *this;
    GDALSetGeoTransform(dataset.get(), copy.transform.data());
    GDALSetProjection(dataset.get(),
                      QgsCoordinateReferenceSystem(crs).toWkt(compat::preferredWkt).toUtf8().constData());
    copy.values.resize(static_cast<std::size_t>(columns) * rows);
    if (GDALRasterIO(GDALGetRasterBand(dataset.get(), 1), GF_Write, 0, 0, columns, rows, copy.values.data(), columns,
                     rows, GDT_Float64, 0, 0) != CE_None) {
        throw std::runtime_error(CPLGetLastErrorMsg());
    }
    return scratch(name);
}

Raster Raster::load(const QString& path, int band) {
    const Dataset dataset = mustOpen(GDAL_OF_RASTER, path);
    Raster raster;
    raster.columns = GDALGetRasterXSize(dataset.get());
    raster.rows = GDALGetRasterYSize(dataset.get());
    GDALGetGeoTransform(dataset.get(), raster.transform.data());
    raster.crs = QgsCoordinateReferenceSystem::fromWkt(GDALGetProjectionRef(dataset.get())).authid();
    raster.values.resize(static_cast<std::size_t>(raster.columns) * raster.rows);
    GDALRasterBandH cells = GDALGetRasterBand(dataset.get(), band);
    if (GDALRasterIO(cells, GF_Read, 0, 0, raster.columns, raster.rows, raster.values.data(), raster.columns,
                     raster.rows, GDT_Float64, 0, 0) != CE_None) {
        throw std::runtime_error(CPLGetLastErrorMsg());
    }
    std::replace(raster.values.begin(), raster.values.end(), GDALGetRasterNoDataValue(cells, nullptr), missing);
    return raster;
}

Raster hills() {
    Raster raster{16, 16, {500000, 100, 0, 5001600, 0, -100}, "EPSG:32633", {}};
    return raster.fill([](double x, double y) {
        x -= 500000;
        y -= 5000000;
        return 20 + 5 * std::sin(x / 300) * std::cos(y / 400) + std::sin((x + 2 * y) / 170) + 0.2 * std::sin(x * y);
    });
}

double largestDifference(const std::vector<double>& a, const std::vector<double>& b) {
    constexpr double unlike = std::numeric_limits<double>::infinity();
    double largest = a.size() == b.size() && !a.empty() ? 0 : unlike;
    for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
        largest = std::isnan(a[i]) != std::isnan(b[i]) ? unlike : std::fmax(largest, std::abs(a[i] - b[i]));
    }
    return largest;
}

QString translated(const QString& source, const QString& name, const QString& arguments) {
    return utility(mustOpen(GDAL_OF_RASTER, source), name, arguments, GDALTranslateOptionsNew, GDALTranslateOptionsFree,
                   [](const char* path, GDALDatasetH input, auto* options) {
                       return GDALTranslate(path, input, options, nullptr);
                   });
}

QString warped(const QString& source, const QString& name, const QString& arguments) {
    return utility(mustOpen(GDAL_OF_RASTER, source), name, arguments, GDALWarpAppOptionsNew, GDALWarpAppOptionsFree,
                   [](const char* path, GDALDatasetH input, auto* options) {
                       return GDALWarp(path, nullptr, 1, &input, options, nullptr);
                   });
}

QString converted(const QString& source, const QString& name, const QString& arguments) {
    return utility(mustOpen(GDAL_OF_VECTOR, source), name, arguments, GDALVectorTranslateOptionsNew,
                   GDALVectorTranslateOptionsFree, [](const char* path, GDALDatasetH input, auto* options) {
                       return GDALVectorTranslate(path, nullptr, 1, &input, options, nullptr);
                   });
}

QString netcdf(const QString& name, const QMap<QByteArray, int>& dimensions,
               const std::vector<NetcdfVariable>& variables) {
    const Dataset file = required(GDALCreateMultiDimensional(GDALGetDriverByName("netCDF"),
                                                             scratch(name).toUtf8().constData(), nullptr, nullptr));
    const auto root = GDALDataset::FromHandle(file.get())->GetRootGroup();
    std::map<QByteArray, std::shared_ptr<GDALDimension>> made;
    for (auto entry = dimensions.begin(); entry != dimensions.end(); ++entry) {
        made[entry.key()] = root->CreateDimension(entry.key().toStdString(), "", "", entry.value());
    }
    const auto real = GDALExtendedDataType::Create(GDT_Float64);
    for (const NetcdfVariable& variable : variables) {
        std::vector<std::shared_ptr<GDALDimension>> own;
        std::vector<std::size_t> counts;
        for (const QByteArray& dimension : variable.dimensions) {
            own.push_back(made.at(dimension));
            counts.push_back(static_cast<std::size_t>(dimensions[dimension]));
        }
        const auto array = root->CreateMDArray(variable.name, own, real);
        for (auto entry = variable.attributes.begin(); entry != variable.attributes.end(); ++entry) {
            array->CreateAttribute(entry.key().toStdString(), {}, GDALExtendedDataType::CreateString())
                ->Write(entry.value().constData());
        }
        const std::vector<GUInt64> start(counts.size());
        array->Write(start.data(), counts.data(), nullptr, nullptr, real, variable.values.data());
    }
    return scratch(name);
}

QString zipped(const QString& name, const QMap<QString, QString>& entries) {
    for (auto entry = entries.begin(); entry != entries.end(); ++entry) {
        if (!writeWhole("/vsizip/" + scratch(name) + '/' + entry.key(), readFile(entry.value())).isEmpty()) {
            throw std::runtime_error("A scratch archive cannot be written");
        }
    }
    return scratch(name);
}

QgsVectorLayer* features(const QString& definition, const QList<QVariantList>& rows) {
    auto* layer = new QgsVectorLayer(definition, QStringLiteral("zones"), QStringLiteral("memory"));
    keep(layer);
    for (const QVariantList& row : rows) {
        QgsFeature feature(layer->fields());
        feature.setGeometry(QgsGeometry::fromWkt(row.first().toString()));
        for (int k = 1; k < row.size(); ++k) {
            feature.setAttribute(k - 1, row[k]);
        }
        if (!layer->dataProvider()->addFeature(feature)) {
            throw std::runtime_error("The memory layer does not take " + row.first().toString().toStdString());
        }
    }
    return layer;
}

QString saved(QgsVectorLayer* layer, const QString& name) {
    QgsVectorFileWriter::SaveVectorOptions options;
    options.driverName = QgsVectorFileWriter::driverForExtension(QFileInfo(name).suffix());
    options.fileEncoding = QStringLiteral("UTF-8");
    QgsVectorFileWriter::writeAsVectorFormatV3(layer, scratch(name), {}, options);
    return scratch(name);
}

QString rectangle(double x, double y, double width, double height) {
    return QgsGeometry::fromRect(QgsRectangle(500000 + x, 5000000 + y, 500000 + x + width, 5000000 + y + height))
        .asWkt();
}

std::vector<double> fieldOf(const QString& path, const QString& field) {
    QgsVectorLayer layer(path);
    std::vector<double> values;
    QgsFeatureIterator iterator = layer.getFeatures();
    for (QgsFeature feature; layer.fields().names().contains(field) && iterator.nextFeature(feature);) {
        values.push_back(feature.attribute(field).isNull() ? missing : feature.attribute(field).toDouble());
    }
    return values;
}

double summaryOf(const QString& path, const QString& parameter, const QString& field) {
    QgsVectorLayer layer(path);
    QgsFeature feature;
    const bool found = layer.getFeatures("parameter = " + QgsExpression::quotedString(parameter)).nextFeature(feature);
    return found && !feature.attribute(field).isNull() ? feature.attribute(field).toDouble() : missing;
}

std::vector<double> observations(const Variable& variable) {
    std::vector<std::array<double, 4>> rows;
    for (int i = 0; std::cmp_less(i, variable.values.size()); ++i) {
        const std::optional<Grid>& grid = variable.grid;
        const Shape shape = grid ? grid->cell(i % grid->columns(), i / grid->columns()) : variable.shapes.at(i);
        if (!std::isnan(variable.values[i])) {
            rows.push_back({shape.centroid().x, shape.centroid().y, shape.measure(), variable.values[i]});
        }
    }
    // Rounded, so that the last digits do not decide the order.
    const auto place = [](const auto& row) { return std::pair(std::round(row[0] + 0.123), row[1]); };
    std::stable_sort(rows.begin(), rows.end(), [&](const auto& a, const auto& b) { return place(a) < place(b); });
    std::vector<double> flat;
    for (const auto& row : rows) {
        flat.insert(flat.end(), row.begin(), row.end());
    }
    return flat;
}

} // namespace chs::test
