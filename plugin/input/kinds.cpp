#include "plugin/input/kinds.h"

#include "core/api/markers.h"
#include "core/api/spool.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace chs::plugin {
namespace {

// An even sample of the values, with the least and the greatest of each part of them, and without markers for no data.
std::vector<double> sampleOfValues(const Response& response, const SourceRecord& record) {
    constexpr std::size_t most = 200000;
    const std::shared_ptr<const Spool> spool = record.stamps.spool;
    const std::span<const double> held = valuesOf(response);
    const std::size_t count = spool ? spool->size() : held.size();
    std::vector<double> sample;
    for (std::size_t first = 0; first < count; first += Spool::partSize) {
        const std::size_t size = std::min(Spool::partSize, count - first);
        std::vector<double> part = spool ? spool->read(first, size) : std::vector(&held[first], &held[first] + size);
        blankMarkers(part);
        std::erase_if(part, [](double value) { return !std::isfinite(value); });
        for (std::size_t i = 0; i < part.size(); i += count / most * 2 + 1) {
            sample.push_back(part[i]);
        }
        if (count > most && !part.empty()) {
            sample.insert(sample.end(), {std::ranges::min(part), std::ranges::max(part)});
        }
    }
    return sample;
}

} // namespace

Family generalFamily(FamilyChoice choice) {
    return choice == FamilyChoice::Automatic ? Family::Continuous
           : choice == FamilyChoice::Classes ? Family::Presence
                                             : static_cast<Family>(choice);
}

bool leavesKindOpen(const VariableOptions& options) {
    const QStringList deciding{"family", "trials", "present", "range", "value", "blur"};
    return std::ranges::none_of(deciding, [&](const QString& key) { return options.contains(key); });
}

bool showsClasses(const Reading& reading) {
    // Numbers with a stray word among them are a mistake, or limits such as <0.5.
    const auto numeric = [](const QString& word) {
        return std::ranges::any_of(word.left(2), [](QChar c) { return c.isDigit(); });
    };
    if (!reading.classNames.isEmpty()) {
        return std::ranges::none_of(reading.classNames, numeric);
    }
    const std::vector<BandLook>& bands = reading.record.bands;
    if (bands.size() != 1 || bands.front().classes.empty() || !reading.companions.empty()) {
        return false;
    }
    // A colour table with more values than a legend could hold is a ramp for numbers.
    constexpr std::size_t mostInLegend = 64;
    std::set<double> codes;
    return std::ranges::none_of(valuesOf(reading.variable), [&](double value) {
        return !std::isnan(value) &&
               (value != std::floor(value) || (codes.insert(value).second && codes.size() > mostInLegend));
    });
}

bool holdsAmounts(const Response& response, const SourceRecord& record) {
    return looksLikeAmounts(sampleOfValues(response, record));
}

bool mayBeAmounts(const Response& response, const SourceRecord& record) {
    std::vector<double> sample = sampleOfValues(response, record);
    sample.resize(2 * sample.size() + 2, 0);
    return looksLikeAmounts(sample);
}

} // namespace chs::plugin
