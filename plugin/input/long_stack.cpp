#include "plugin/input/long_stack.h"

#include "core/api/spool.h"
#include "plugin/framework/strings.h"

#include <QRegularExpression>

#include <algorithm>
#include <cmath>
#include <set>

namespace chs {
namespace {

using Tally = decltype(SourceRecord::skipped);

void addUp(Tally& all, const Tally& more) {
    for (const auto& [reason, count] : more) {
        const auto found = std::ranges::find(all, reason, &Tally::value_type::first);
        (found != all.end() ? *found : all.emplace_back(reason, 0)).second += count;
    }
}

} // namespace

void interpretAll(Reading& reading, const std::function<void()>& interpret) {
    std::vector<double>& values = reading.variable.values;
    if (!reading.moreLayers || !reading.variable.grid) {
        interpret();
        return;
    }
    static const QRegularExpression figures(QStringLiteral("[0-9]+"));
    const std::size_t cells = reading.variable.grid->cellCount();
    const auto spool = std::make_shared<Spool>();
    std::vector<double> sums(cells);
    std::vector<double> counts(cells);
    Tally skipped;
    QStringList doubts;
    std::set<QString> wordings;
    for (; !values.empty(); values = reading.moreLayers()) {
        interpret();
        const std::size_t first = spool->size() / cells + 1;
        spool->append(values);
        for (std::size_t i = 0; i < values.size(); ++i) {
            if (!std::isnan(values[i])) {
                sums[i % cells] += values[i];
                ++counts[i % cells];
                ++reading.record.used;
            }
        }
        addUp(skipped, std::exchange(reading.record.skipped, {}));
        for (const QString& doubt : std::exchange(reading.doubts, {})) {
            if (wordings.insert(QString(doubt).remove(figures)).second) {
                doubts.append(qtr("At times %1 to %2, and perhaps later: %3", first, spool->size() / cells, doubt));
            }
        }
    }
    std::ranges::transform(sums, counts, std::back_inserter(values), std::divides());
    reading.record.skipped = std::move(skipped);
    reading.doubts = std::move(doubts);
    reading.record.stamps.spool = spool;
}

} // namespace chs
