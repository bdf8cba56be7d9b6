#include "plugin/input/variable_reader.h"

#include "plugin/framework/strings.h"

namespace chs::plugin {

void Reading::take(FieldValues column) {
    variable.values = std::move(column.values);
    classNames = column.words;
    notNumeric = column.notNumeric;
    limits = std::move(column.limits);
    if (!column.flagged.isEmpty()) {
        doubts.append(qtr("Some figures carry a flag, as '%1' does. They are used without it.", column.flagged));
    }
    for (const int side : column.sides) {
        censoring.push_back(side < 0 ? Censoring::Below : side > 0 ? Censoring::Above : Censoring::None);
    }
}

LongArray<double>* Reading::sizes() {
    for (auto& [key, column] : companions) {
        if (key == u"exposure" || key == u"trials") {
            return &column;
        }
    }
    return nullptr;
}

std::unique_ptr<VariableReader> VariableReader::make(VariableSpec spec) {
    return concerning(qtr("%1 (%2)", spec.role, spec.layer.name), [&]() -> std::unique_ptr<VariableReader> {
        if (spec.layer.raster) {
            return makeRasterReader(std::move(spec));
        }
        return makeVectorReader(std::move(spec));
    });
}

VariableReader::VariableReader(VariableSpec spec) : mSpec(std::move(spec)) {}

QString VariableReader::name() const {
    return mColumnName.isEmpty() ? qtr("%1 (%2)", mSpec.role, mSpec.layer.name)
                                 : qtr("%1 (%2: %3)", mSpec.role, mSpec.layer.name, mColumnName);
}

QgsCoordinateReferenceSystem VariableReader::crsOr(const QgsCoordinateReferenceSystem& own) const {
    const QString text = options().value(QStringLiteral("crs"));
    if (text.isEmpty() && !own.isValid()) {
        refuse(
            mSpec.layer.vector && !mSpec.layer.vector->hasGeometry()
                ? qtr("It has no CRS. Set the CRS of the coordinates, or in 'Fit and map' give an option such as "
                      "crs=EPSG:4326.")
                : qtr("It has no CRS. Assign one in the layer's properties, or give an option such as crs=EPSG:4326."));
    }
    const QgsCoordinateReferenceSystem crs = text.isEmpty() ? own : QgsCoordinateReferenceSystem(text);
    if (!crs.isValid()) {
        refuse(qtr("The CRS '%1' is unknown. Give a code such as crs=EPSG:4326.", text));
    }
    return crs;
}

Reading VariableReader::emptyReading(const QgsCoordinateReferenceSystem& crs) const {
    Reading reading;
    reading.variable.name = name().toStdString();
    reading.record.name = name();
    reading.record.label = mSpec.layer.raster ? mSpec.layer.name : mColumnName;
    reading.record.options = optionsText(options());
    reading.record.crs = crs;
    return reading;
}

QStringList VariableReader::companionKeys() const {
    QStringList keys;
    for (const char* key : {"sd", "moe", "exposure", "trials"}) {
        if (options().contains(QLatin1String(key))) {
            keys.append(QLatin1String(key));
        }
    }
    return keys;
}

void VariableReader::refuseNoOverlap() {
    refuse(qtr("It does not overlap the responses or the output area. Check the CRS of each layer, or remove it."));
}

} // namespace chs::plugin
