#include "plugin/gui/series_info.h"

#include "core/api/text_column.h"
#include "plugin/compat.h"
#include "plugin/framework/strings.h"
#include "plugin/input/band_times.h"

#include <qgsrasterlayer.h>
#include <qgsvectorlayer.h>

#include <QRegularExpression>

namespace chs {
namespace {

// Reading more could hold up the dialog.
constexpr int sampledRows = 100;
constexpr long long mostRows = 200000;

// Or else the question that a run would ask.
QString spanOfTexts(const QStringList& texts) {
    try {
        std::vector<Stamp> stamps;
        for (const std::optional<Stamp>& stamp : parseDates(texts, DateOrder::Automatic)) {
            if (stamp) {
                stamps.push_back(*stamp);
            }
        }
        return spanText(datingOf(stamps, PeriodRule::Automatic));
    } catch (const InputError& error) {
        return QString::fromUtf8(error.what());
    }
}

// Any four digits could be a year, so a field of numbers must also be named like a time.
bool holdsDates(const QgsField& field, const QStringList& texts) {
    static const QRegularExpression timely(QStringLiteral("year|yr|month|da[ty]|time"),
                                           QRegularExpression::CaseInsensitiveOption);
    const auto isDate = [&](const QString& text) {
        return (parseDate(text, DateOrder::DayFirst) || parseDate(text, DateOrder::MonthFirst)) &&
               (!plainNumber(text) || field.name().contains(timely));
    };
    return !texts.isEmpty() && std::all_of(texts.begin(), texts.end(), isDate);
}

QStringList textsOf(const QList<QVariant>& values) {
    QStringList texts;
    for (const QVariant& value : values) {
        if (const QString text = value.toString().trimmed(); !value.isNull() && !isMissingText(text)) {
            texts.append(text);
        }
    }
    return texts;
}

} // namespace

void describeSeries(const QgsRasterLayer& layer, ui::LayerInfo& info) {
    if (layer.bandCount() < 2) {
        return;
    }
    QString span = qtr("%1 steps without dates", layer.bandCount());
    const GdalErrors quiet;
    const bool local = layer.providerType() == QLatin1String("gdal") && !layer.source().contains(QLatin1String("://"));
    if (const Dataset dataset = local ? openAs(GDAL_OF_RASTER, layer.source()) : nullptr;
        dataset && GDALGetRasterCount(dataset.get()) > 0) {
        try {
            const BandTimes times =
                BandTimes::of(dataset, NetcdfAxes::of(dataset, layer.source()), {}, DateOrder::Automatic);
            span = times.stamps.empty() ? span : spanText(datingOf(times.stamps, PeriodRule::Automatic));
        } catch (const InputError& error) {
            span = QString::fromUtf8(error.what());
        }
    }
    info.columns.insert(info.columns.begin(), {QStringLiteral("all"), qtr("All bands, as a series"), {}});
    info.series.push_back({QStringLiteral("all"), span, {}});
}

void describeSeries(const QgsVectorLayer& layer, ui::LayerInfo& info) {
    const QgsFields fields = layer.fields();
    std::vector<QList<QVariant>> samples(fields.count());
    QgsFeatureIterator features = layer.getFeatures(QgsFeatureRequest().setLimit(sampledRows));
    for (QgsFeature feature; features.nextFeature(feature);) {
        for (int k = 0; k < fields.count(); ++k) {
            samples[k].append(feature.attribute(k));
        }
    }
    QStringList named;
    for (int k = 0; k < fields.count(); ++k) {
        if (const QString date = dateInName(fields.at(k).name()); !date.isEmpty()) {
            named.append(date);
        } else if (holdsDates(fields.at(k), textsOf(samples[k]))) {
            const bool small = layer.featureCount() >= 0 && layer.featureCount() <= mostRows;
            info.series.push_back(
                {fields.at(k).name(),
                 small ? spanOfTexts(textsOf(layer.uniqueValues(k).values())) : qtr("Dated by %1", fields.at(k).name()),
                 {}});
        }
    }
    if (named.size() > 1) {
        info.columns.insert(info.columns.begin(), {QStringLiteral("all"), qtr("All dated fields, as a series"), {}});
        info.series.push_back({QStringLiteral("all"), spanOfTexts(named), {}});
    }
}

} // namespace chs
