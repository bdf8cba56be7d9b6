#include "plugin/input/band_looks.h"

#include <QJsonObject>

namespace chs {

std::vector<BandLook> bandLooks(const Dataset& file, const std::vector<int>& bands) {
    std::vector<BandLook> looks;
    for (const int number : file ? bands : std::vector<int>()) {
        GDALRasterBandH band = GDALGetRasterBand(file.get(), number);
        BandLook& look = looks.emplace_back();
        look.name = QString::fromUtf8(GDALGetDescription(band)).trimmed();
        look.unit = QString::fromUtf8(GDALGetRasterUnitType(band)).trimmed();
        for (const char* key : {"units", "GRIB_UNIT"}) {
            look.unit = look.unit.isEmpty() ? QString::fromUtf8(GDALGetMetadataItem(band, key, nullptr)) : look.unit;
        }
        look.bytes = GDALGetRasterDataType(band) == GDT_Byte && GDALGetRasterScale(band, nullptr) == 1;
        // The maps have no palette and no transparency.
        if (const GDALColorInterp colour = GDALGetRasterColorInterpretation(band);
            colour > GCI_PaletteIndex && colour != GCI_AlphaBand) {
            look.colour = colour;
            look.name = look.name.isEmpty() ? QString::fromUtf8(GDALGetColorInterpretationName(colour)) : look.name;
        }
    }
    return looks;
}

QJsonArray toJson(const std::vector<BandLook>& looks) {
    QJsonArray json;
    for (const BandLook& look : looks) {
        json.append(QJsonObject{{"name", look.name},
                                {"unit", look.unit},
                                {"colour", QString::fromUtf8(GDALGetColorInterpretationName(look.colour))},
                                {"bytes", look.bytes}});
    }
    return json;
}

std::vector<BandLook> bandLooksFromJson(const QJsonArray& json) {
    std::vector<BandLook> looks;
    for (const auto& entry : json) {
        const QJsonObject look = entry.toObject();
        looks.push_back({look["name"].toString(), look["unit"].toString(),
                         GDALGetColorInterpretationByName(look["colour"].toString().toUtf8().constData()),
                         look["bytes"].toBool()});
    }
    return looks;
}

} // namespace chs
