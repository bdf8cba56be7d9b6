#include "plugin/gui/series_info.h"

#include "core/api/text_column.h"
#include "plugin/compat.h"
#include "plugin/framework/strings.h"
#include "plugin/input/band_times.h"
#include "plugin/input/stamps.h"

#include <qgsrasterlayer.h>
#include <qgsvectorlayer.h>

#include <QRegularExpression>

namespace chs::plugin {
namespace {

// Reading more could hold up the dialog.
constexpr int sampledRows = 100;
constexpr long long mostRows = 200000;

// Or else the question that a run would ask.
template <typename Find> QString spanOf(const Find& find, const VariableOptions& options) {
    try {
        Stamps stamps = find();
        stamps.stacked = true;
        stamps.follow(options);
        return spanText(std::move(stamps).dating());
    } catch (const InputError& error) {
        return QString::fromUtf8(error.what());
    }
}

QString spanOfTexts(const QStringList& texts, const VariableOptions& options) {
    const auto find = [&] {
        Stamps stamps;
        for (const std::optional<Stamp>& stamp : parseDates(texts, dateOrderOf(options))) {
            if (stamp) {
                stamps.each.push_back(*stamp);
            }
        }
        return stamps;
    };
    return spanOf(find, options);
}

// `source` is empty if it may not be opened here.
QString spanOfBands(const QString& source, int count, const VariableOptions& options) {
    const auto find = [&] {
        if (options.contains(QStringLiteral("time"))) {
            return stampsFromOption(options, count);
        }
        const GdalErrors quiet;
        const Dataset dataset = source.isEmpty() ? nullptr : openAs(GDAL_OF_RASTER, source);
        return dataset && GDALGetRasterCount(dataset.get()) > 0
                   ? Stamps{BandTimes::of(dataset, CfVariable::of(dataset, source), {}, dateOrderOf(options)).stamps}
                   : Stamps();
    };
    const QString span = spanOf(find, options);
    return span.isEmpty() ? qtr("%1 steps without dates", count) : span;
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
    const bool local = layer.providerType() == QLatin1String("gdal") && !layer.source().contains(QLatin1String("://"));
    info.spanOf = [source = local ? layer.source() : QString(),
                   count = layer.bandCount()](const QString& /*series*/, const VariableOptions& options) {
        return spanOfBands(source, count, options);
    };
    info.columns.insert(info.columns.begin(), {QStringLiteral("all"), qtr("All bands (series)"), {}});
    info.series.append(QStringLiteral("all"));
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
    QMap<QString, QStringList> dates;
    for (int k = 0; k < fields.count(); ++k) {
        if (const QString date = dateInName(fields.at(k).name()); !date.isEmpty()) {
            named.append(date);
        } else if (holdsDates(fields.at(k), textsOf(samples[k]))) {
            info.series.append(fields.at(k).name());
            if (layer.featureCount() >= 0 && layer.featureCount() <= mostRows) {
                dates[fields.at(k).name()] = textsOf(layer.uniqueValues(k).values());
            }
        }
    }
    if (named.size() > 1) {
        info.columns.insert(info.columns.begin(), {QStringLiteral("all"), qtr("All dated fields"), {}});
        info.series.append(QStringLiteral("all"));
        dates[QStringLiteral("all")] = named;
    }
    info.spanOf = [dates](const QString& series, const VariableOptions& options) {
        return dates.contains(series) ? spanOfTexts(dates[series], options) : qtr("Dated by %1", series);
    };
}

} // namespace chs::plugin
