#include "plugin/input/band_looks.h"

#include <QColor>
#include <QJsonObject>

namespace chs::plugin {

namespace {

// A table of statistics, or of ranges of values, names no classes.
void addAttributeTable(GDALRasterAttributeTableH table, std::map<int, ClassLook>& classes) {
    const auto column = [&](GDALRATFieldUsage usage) { return GDALRATGetColOfUsage(table, usage); };
    int name = column(GFU_Name);
    for (int k = GDALRATGetColumnCount(table); name < 0 && k-- > 0;) {
        name = GDALRATGetTypeOfCol(table, k) == GFT_String ? k : name;
    }
    if (GDALRATGetTableType(table) != GRTT_THEMATIC || column(GFU_Min) >= 0 || (name < 0 && column(GFU_Red) < 0)) {
        return;
    }
    for (int row = 0; row < GDALRATGetRowCount(table); ++row) {
        const auto number = [&](GDALRATFieldUsage usage) { return GDALRATGetValueAsInt(table, row, column(usage)); };
        ClassLook& look = classes[column(GFU_MinMax) >= 0 ? number(GFU_MinMax) : row];
        look.name = name >= 0 ? QString::fromUtf8(GDALRATGetValueAsString(table, row, name)) : look.name;
        if (look.colour.isEmpty() && std::min({column(GFU_Red), column(GFU_Green), column(GFU_Blue)}) >= 0) {
            look.colour = QColor(number(GFU_Red), number(GFU_Green), number(GFU_Blue)).name();
        }
    }
}

std::map<int, ClassLook> classesOf(GDALRasterBandH band) {
    std::map<int, ClassLook> classes;
    GDALColorTableH colours = GDALGetRasterColorTable(band);
    for (int k = 0; colours != nullptr && k < GDALGetColorEntryCount(colours); ++k) {
        const GDALColorEntry* entry = GDALGetColorEntry(colours, k);
        classes[k].colour = QColor(entry->c1, entry->c2, entry->c3).name();
    }
    char** names = GDALGetRasterCategoryNames(band);
    for (int k = 0; names != nullptr && names[k] != nullptr; ++k) {
        classes[k].name = QString::fromUtf8(names[k]);
    }
    if (GDALRasterAttributeTableH table = GDALGetDefaultRAT(band)) {
        addAttributeTable(table, classes);
    }
    return classes;
}

} // namespace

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
        look.classes = bands.size() == 1 ? classesOf(band) : look.classes;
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
        QJsonObject classes;
        for (const auto& [code, own] : look.classes) {
            classes[QString::number(code)] = QJsonArray{own.name, own.colour};
        }
        json.append(QJsonObject{{"name", look.name},
                                {"classes", classes},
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
        const QJsonObject classes = look["classes"].toObject();
        for (const QString& code : classes.keys()) {
            const QJsonArray own = classes[code].toArray();
            looks.back().classes[code.toInt()] = {own.at(0).toString(), own.at(1).toString()};
        }
    }
    return looks;
}

} // namespace chs::plugin
