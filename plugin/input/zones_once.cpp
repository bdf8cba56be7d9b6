#include "plugin/input/zones_once.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/input/field_values.h"
#include "plugin/input/vector_source.h"

#include <qgsgeometry.h>

#include <cmath>

namespace chs::plugin {

void Zones::remove(const std::vector<bool>& unwanted) {
    std::size_t kept = 0;
    for (std::size_t i = 0; i < features.size(); ++i) {
        if (!unwanted[i]) {
            std::swap(features[kept], features[i]);
            std::swap(figures[kept++], figures[i]);
        }
    }
    features.resize(kept);
    figures.resize(kept);
}

bool Zones::alike(std::size_t a, std::size_t b) const {
    return std::ranges::equal(figures[a], figures[b],
                              [](double x, double y) { return x == y || (std::isnan(x) && std::isnan(y)); });
}

QString dropCopies(Zones& zones) {
    QHash<QByteArray, std::vector<std::size_t>> byShape;
    for (std::size_t i = 0; i < zones.features.size(); ++i) {
        if (zones.features[i].hasGeometry()) {
            byShape[zones.features[i].geometry().asWkb()].push_back(i);
        }
    }
    std::vector<bool> copies(zones.features.size());
    bool differing = false;
    for (const std::vector<std::size_t>& rows : std::as_const(byShape)) {
        const bool same = std::ranges::all_of(rows, [&](std::size_t row) { return zones.alike(row, rows.front()); });
        differing = differing || !same;
        std::for_each(rows.begin() + 1, rows.end(), [&](std::size_t row) { copies[row] = same; });
    }
    // Where some repeats have figures of their own, as those of several years do, the others may agree by chance.
    const auto count = static_cast<std::size_t>(std::count(copies.begin(), copies.end(), true));
    if (count == 0 || differing) {
        return {};
    }
    zones.remove(copies);
    return qtr("%1 row(s) repeat both the shape and the figures of another, and are counted once.", count);
}

std::vector<QgsFeature> countedOnce(Run& run, const VectorSource& source, std::vector<QgsFeature> features,
                                    const FigureFields& figures, const VariableOptions& options, Summing summing,
                                    const QString& subject) {
    if (summing == Summing::Never || options.value(QStringLiteral("repeats")) == u"keep" ||
        QgsWkbTypes::geometryType(source.wkbType()) != compat::polygonGeometry) {
        return features;
    }
    Zones zones;
    zones.figures.resize(features.size());
    const QList<int> chosen = figures.totals + figures.means;
    const ClassSet ignored(options.value(QStringLiteral("ignore")));
    for (const int field : chosen) {
        const FieldValues column = fieldValues(features, source.fields(), field, options);
        if (!column.words.isEmpty() && column.limits.empty()) {
            // The reader refuses such a field.
            return features;
        }
        for (std::size_t i = 0; i < features.size(); ++i) {
            const double value = column.limits.empty() ? column.values[i] : column.limits[i];
            zones.figures[i].push_back(ignored.contains(value) ? std::nan("") : value);
        }
    }
    zones.features = std::move(features);
    zones.totals = static_cast<std::size_t>(figures.totals.size());
    zones.fields = source.fields();
    for (int field = 0; field < zones.fields.count(); ++field) {
        if (!chosen.contains(field) && !source.structuralFields().contains(zones.fields.at(field).name())) {
            zones.labels.append(field);
        }
    }
    zones.options = options;
    zones.geographic = source.crs().isGeographic();
    QStringList notes{dropCopies(zones)};
    notes += joinParts(zones);
    notes += settleOverlaps(run, zones, summing);
    notes.removeAll(QString());
    if (!notes.isEmpty()) {
        run.warn(qtr("%1: %2 To use every row as it is, give the option repeats=keep.", subject, notes.join(u' ')));
    }
    return std::move(zones.features);
}

} // namespace chs::plugin
