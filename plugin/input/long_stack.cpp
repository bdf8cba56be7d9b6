#include "plugin/input/long_stack.h"

#include "core/api/spool.h"
#include "plugin/framework/strings.h"

#include <QRegularExpression>

#include <algorithm>
#include <cmath>
#include <set>

namespace chs::plugin {
namespace {

void keepFirst(const std::vector<double>& layers, std::vector<double>& known) {
    for (std::size_t i = 0; i < layers.size(); ++i) {
        double& own = known[i % known.size()];
        own = std::isnan(own) ? layers[i] : own;
    }
}

void moveToSpool(std::vector<double>& values, std::shared_ptr<Spool>& spool) {
    if (!values.empty()) {
        spool = spool ? spool : std::make_shared<Spool>();
        spool->append(std::exchange(values, {}));
    }
}

} // namespace

void addUp(Tally& all, const Tally& more) {
    for (const auto& [reason, count] : more) {
        const auto found = std::ranges::find(all, reason, &Tally::value_type::first);
        (found != all.end() ? *found : all.emplace_back(reason, 0)).second += count;
    }
}

void moveToSpools(Variable& layers, std::vector<double>* sizes, Stamps& stamps, std::vector<double>& known) {
    keepFirst(layers.values, known);
    moveToSpool(layers.values, stamps.spool);
    moveToSpool(layers.knownSd, stamps.knownSdSpool);
    if (sizes != nullptr) {
        moveToSpool(*sizes, stamps.sizeSpool);
    }
}

void interpretAll(Reading& reading, const std::function<void()>& interpret) {
    Variable& variable = reading.variable;
    if (!reading.moreLayers || variable.values.empty()) {
        interpret();
        return;
    }
    static const QRegularExpression figures(QStringLiteral("[0-9]+"));
    const std::size_t supports = supportCount(variable);
    // They are the same in every layer, and no part is longer than the first.
    const auto companions = reading.companions;
    std::vector<double> known(supports, std::nan(""));
    Tally skipped;
    QStringList doubts;
    std::set<QString> wordings;
    for (std::size_t layers = 0; !variable.values.empty(); variable.values = reading.moreLayers()) {
        for (const auto& [key, column] : companions) {
            reading.companions[key].assign(column.begin(), column.begin() + std::ssize(variable.values));
        }
        interpret();
        const std::size_t first = std::exchange(layers, layers + variable.values.size() / supports) + 1;
        reading.record.used += std::ranges::count_if(variable.values, [](double v) { return !std::isnan(v); });
        const LongArray<double> read =
            reading.sizes() != nullptr ? std::exchange(*reading.sizes(), {}) : LongArray<double>();
        std::vector<double> sizes(read.begin(), read.end());
        moveToSpools(variable, &sizes, reading.record.stamps, known);
        addUp(skipped, std::exchange(reading.record.skipped, {}));
        for (const QString& doubt : std::exchange(reading.doubts, {})) {
            if (wordings.insert(QString(doubt).remove(figures)).second) {
                doubts.append(qtr("At times %1 to %2, and perhaps later: %3", first, layers, doubt));
            }
        }
    }
    variable.values = std::move(known);
    reading.record.skipped = std::move(skipped);
    reading.doubts = std::move(doubts);
}

std::vector<double> firstValues(const std::function<std::vector<double>()>& more, std::size_t cells) {
    std::vector<double> known(cells, std::nan(""));
    for (std::vector<double> layers = more(); !layers.empty(); layers = more()) {
        keepFirst(layers, known);
    }
    return known;
}

void keepCells(Reading& reading, std::vector<std::size_t> kept, std::size_t cells) {
    reading.moreLayers = [more = reading.moreLayers, kept = std::move(kept), cells] {
        const std::vector<double> all = more();
        std::vector<double> some;
        for (std::size_t first = 0; first < all.size(); first += cells) {
            std::ranges::transform(kept, std::back_inserter(some), [&](std::size_t i) { return all[first + i]; });
        }
        return some;
    };
    reading.variable.values = reading.moreLayers();
}

} // namespace chs::plugin
