// Zones whose figures are added up must count everybody once.
#pragma once

#include "core/api/variable_table.h"

#include <qgsfeature.h>

namespace chs::plugin {

class Run;
class VectorSource;

/// Whether the figures of a layer's polygons are added up.
enum class Summing {
    Never,
    Perhaps,   ///< Counts, which a smooth rate can also take from areas that overlap
    AsWeights, ///< A population, in which a few footprints that overlap do no harm
    Always
};

/// A layer's rows, and what is known of them while they are checked.
struct Zones {
    /// Keeps only the rows that are not marked.
    void remove(const std::vector<bool>& unwanted);

    /// True if two rows have all the same figures.
    [[nodiscard]] bool alike(std::size_t a, std::size_t b) const;

    std::vector<QgsFeature> features;
    /// For each row: the totals, and then the means. NaN if missing.
    std::vector<std::vector<double>> figures;
    std::size_t totals = 0;
    QgsFields fields;
    /// The fields that hold no figures, and so may name or classify the zones.
    QList<int> labels;
    VariableOptions options;
    bool geographic = false;
};

struct FigureFields {
    QList<int> totals;
    QList<int> means = {};
};

/// Takes copies of a zone once, joins the parts that repeat their zone's figures, and leaves out rows that total
/// others; and says so, after `subject`. Refuses zones that still overlap. The option repeats=keep turns it all off.
std::vector<QgsFeature> countedOnce(Run& run, const VectorSource& source, std::vector<QgsFeature> features,
                                    const FigureFields& figures, const VariableOptions& options, Summing summing,
                                    const QString& subject);

// Its steps. Each returns what it has to tell the user, or nothing.
QString dropCopies(Zones& zones);
QString joinParts(Zones& zones);
QStringList settleOverlaps(Run& run, Zones& zones, Summing summing);

} // namespace chs::plugin
