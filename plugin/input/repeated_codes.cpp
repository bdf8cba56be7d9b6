#include "plugin/input/repeated_codes.h"

#include "plugin/framework/strings.h"

#include <QRegularExpression>

#include <algorithm>
#include <cmath>
#include <set>

namespace chs::plugin {
namespace {

// The limits below separate the codes of gauges (99.99, -9), censuses (-1, -99997) and images (0, 255) from the zeros
// of rain, from classes and from skewed amounts. tests/plugin/test_published_data.cpp holds a case on each side of
// them.

// Products use up to this many codes at one end, such as 32761 to 32767.
constexpr std::size_t mostCodes = 8;
// The distinct values next to a candidate, which show how often and how closely real values occur there.
constexpr std::size_t neighbours = 5;
// A gap of so many of their spacings is no part of the data's own tail.
constexpr double wideGap = 5;
// Whole numbers with fewer distinct values may be classes.
constexpr std::size_t mostClasses = 40;
// With fewer distinct values, the range of the rest says little.
constexpr std::size_t fewestForRange = 10;
// In interquartile ranges: the gap from zero to the darkest cell of an image. The least of wet cells' rain is far less.
constexpr double gapOfImage = 1.5;
constexpr std::size_t sampled = 20000;

enum class Verdict { Real, Doubtful, Code };

struct Tally {
    double value = 0;
    std::size_t count = 0;
};

// The most extreme distinct values at one end, from the outermost.
struct Tail {
    void add(double value) {
        if (tallies.size() == mostCodes + neighbours + 1 && side * value < side * tallies.back().value) {
            return;
        }
        auto place = std::ranges::find_if(tallies, [&](const Tally& t) { return side * t.value <= side * value; });
        if (place == tallies.end() || place->value != value) {
            place = tallies.insert(place, {value, 0});
        }
        ++place->count;
        tallies.resize(std::min(tallies.size(), mostCodes + neighbours + 1));
    }

    double side; ///< -1 for the low end, and 1 for the high
    std::vector<Tally> tallies = {};
};

// Digits that people choose for a code: 99.99, -99, 8888, -99997.
bool isSpeltAsCode(double value) {
    static const QRegularExpression form(QStringLiteral(R"(\A(?:-99|999|-?([1-9])\1{2,}\z))"));
    const int digits = value == std::round(value) ? 15 : 7;
    return QString::number(value, 'g', digits).remove(u'.').contains(form);
}

bool endsType(double value) {
    return std::ranges::any_of(
        std::array{-2147483648.0, -32768.0, -128.0, 255.0, 32767.0, 65535.0, 2147483647.0},
        [&](double end) { return std::abs(value) <= std::abs(end) && std::abs(value - end) < 8; });
}

// As short as the option ignore can take it.
QString textOf(double value) {
    for (int digits = 6; digits < 10 && value != std::round(value); ++digits) {
        if (QString text = QString::number(value, 'g', digits); static_cast<double>(text.toFloat()) == value) {
            return text;
        }
    }
    return QString::number(value, 'g', 15);
}

class Screen {
public:
    Screen(const Reading& reading, const VariableOptions& options, Measure measure,
           std::span<const Censoring> censoring)
        : mReading(reading), mValues(valuesOf(reading.variable)), mMeasure(measure), mCensoring(censoring),
          mBounds(parseRange(options.value(QStringLiteral("range")))) {
        // An odd step does not stay in the same columns of a raster.
        const std::size_t step = mValues.size() / sampled | 1U;
        for (std::size_t i = 0; i < mValues.size(); ++i) {
            if (const double value = at(i); !std::isnan(value)) {
                mLow.add(value);
                mHigh.add(value);
                if (i % step == 0) {
                    mSample.push_back(value);
                }
            }
        }
        std::ranges::sort(mSample);
    }

    /// As the file stores it, since a scale would hide a code's digits. NaN for a limit.
    [[nodiscard]] double at(std::size_t i) const {
        if (!mCensoring.empty() && mCensoring[i] != Censoring::None) {
            return std::nan("");
        }
        return mReading.scaling && mReading.scaling->whole ? mReading.scaling->stored(mValues[i]) : mValues[i];
    }

    /// The outermost values that are not plainly real, if there are any. Codes come before doubts.
    [[nodiscard]] std::pair<Verdict, std::vector<Tally>> suspects() const {
        for (const Verdict wanted : {Verdict::Code, Verdict::Doubtful}) {
            for (const Tail* tail : {&mLow, &mHigh}) {
                for (std::size_t k = 1; k <= mostCodes && k < tail->tallies.size(); ++k) {
                    if (const Group group = groupOf(*tail, k); verdictOn(group) == wanted) {
                        return {wanted, group.members};
                    }
                }
            }
        }
        return {Verdict::Real, {}};
    }

private:
    // The outermost values of a tail, against the rest.
    struct Group {
        /// Without any lone value further out, which is a wild one and no code.
        std::vector<Tally> members;
        /// The one nearest to the rest, with the count of all that lie within a hundredth of it.
        Tally inner;
        double gap = 0;
        /// Of the rest.
        double range = 0;
        double quartile = 0;
        double quartileRange = 0;
        double spacing = 0;
        std::size_t distinct = 0;
        bool whole = true;
        /// True if it occurs at least three times, and twice as often as its neighbours among the rest.
        bool heaped = false;
        /// True for a few negative codes, where nothing else is negative.
        bool onlyNegatives = false;
        bool allHeaped = false;
    };

    [[nodiscard]] Group groupOf(const Tail& tail, std::size_t size) const {
        const std::span<const Tally> own(tail.tallies.data(), size);
        const std::span<const Tally> near =
            std::span(tail.tallies).subspan(size).first(std::min(neighbours + 1, tail.tallies.size() - size));
        Group group;
        group.inner.value = own.back().value;
        group.gap = std::abs(near.front().value - group.inner.value);
        group.range = std::abs(near.front().value - (tail.side < 0 ? mHigh : mLow).tallies.front().value);
        group.spacing = std::abs(near.back().value - near.front().value) / std::max(1.0, near.size() - 1.0);
        std::vector<std::size_t> counts;
        std::ranges::transform(near, std::back_inserter(counts), &Tally::count);
        std::ranges::sort(counts);
        const std::size_t heap = std::max<std::size_t>(3, 2 * counts[(counts.size() - 1) / 2]);
        group.onlyNegatives = tail.side < 0 && group.inner.value < 0 && near.front().value >= 0 &&
                              2 * size <= mostCodes && std::ranges::all_of(own, [](const Tally& t) {
                                  return t.value == std::round(t.value) || isSpeltAsCode(t.value);
                              });
        for (const Tally& tally : own) {
            // A measurement may begin with the same digits as a code, but then it neither repeats nor is whole.
            const bool chosen = (tally.count > 1 || tally.value == std::round(tally.value)) &&
                                (isSpeltAsCode(tally.value) || endsType(tally.value));
            const bool kin = std::abs(tally.value - group.inner.value) <= 0.01 * std::abs(group.inner.value) &&
                             (tally.value == group.inner.value || chosen);
            group.inner.count += kin ? tally.count : 0;
            if (kin || group.onlyNegatives || tally.count >= heap || isSpeltAsCode(tally.value)) {
                group.members.push_back(tally);
            }
        }
        group.heaped = group.inner.count >= heap;
        group.allHeaped = std::ranges::all_of(own, [&](const Tally& t) { return t.count >= heap; });
        const auto first = tail.side < 0 ? std::ranges::upper_bound(mSample, group.inner.value) : mSample.begin();
        const auto last = tail.side < 0 ? mSample.end() : std::ranges::lower_bound(mSample, group.inner.value);
        for (auto value = first; value != last; ++value) {
            group.distinct += value == first || *value != value[-1] ? 1 : 0;
            group.whole = group.whole && *value == std::round(*value);
        }
        if (const std::ptrdiff_t count = last - first; count > 0) {
            group.quartile = first[count / 4];
            group.quartileRange = first[3 * count / 4] - group.quartile;
        }
        return group;
    }

    [[nodiscard]] Verdict verdictOn(const Group& group) const {
        const auto [value, count] = group.inner;
        if (value == 0) {
            return group.members.size() == 1 && count >= 3 && !mBounds ? verdictOnZero(group) : Verdict::Real;
        }
        if (mBounds && !mReading.scaling && value >= mBounds->first && value <= mBounds->second) {
            return Verdict::Real;
        }
        const bool spelt = isSpeltAsCode(value);
        const bool far = group.gap > group.range && (group.distinct >= fewestForRange || group.gap > 10 * group.range);
        const bool apart = group.gap >= wideGap * group.spacing && group.distinct >= fewestForRange;
        // Beside one other value, 255 is the second class of a mask.
        if ((spelt || (endsType(value) && group.distinct > 2)) && far && (count > 1 || group.onlyNegatives)) {
            return Verdict::Code;
        }
        const bool classes = group.whole && group.distinct < mostClasses && 4 * group.distinct < mSample.size();
        if (spelt && group.heaped && apart && group.gap > group.range / 4 && !classes) {
            return Verdict::Code;
        }
        if (group.onlyNegatives && (count >= 3 || (spelt && count > 1))) {
            if (mMeasure == Measure::Amount || mMeasure == Measure::Count || (apart && !classes)) {
                return Verdict::Code;
            }
            // Whole degrees and the heights of a polder run on to -1 too, but make no heap there.
            if (!mReading.variable.grid && group.range > 100 && group.distinct >= fewestForRange) {
                return group.allHeaped ? Verdict::Code : group.members.size() == 1 ? Verdict::Doubtful : Verdict::Real;
            }
            // The figures of zones are seldom signed, however small they are.
            if (!mReading.variable.grid && !ofPoints() && group.members.size() == 1 && group.distinct > 2) {
                return Verdict::Doubtful;
            }
        }
        const bool fullShare = (value == 1 || value == 100) && mLow.tallies.front().value >= 0;
        // Nobody chooses a code of many digits, but a cap on computed values has them.
        const bool chosen =
            value == std::round(value) || QString::number(value, 'g', 6).toFloat() == static_cast<float>(value);
        return chosen && group.heaped && far && group.distinct >= fewestForRange && !classes && !fullShare
                   ? Verdict::Doubtful
                   : Verdict::Real;
    }

    [[nodiscard]] bool ofPoints() const {
        ShapeReader shapes(mReading.variable);
        return shapes.size() > 0 && shapes[0].kind == Shape::Kind::Points;
    }

    // Zero is usually real. It is a code where the other values keep well clear of it, as those of an image do.
    [[nodiscard]] Verdict verdictOnZero(const Group& group) const {
        const Variable& variable = mReading.variable;
        if (mMeasure == Measure::Count || group.distinct < fewestForRange) {
            return Verdict::Real;
        }
        if (!variable.grid) {
            // An empty zone may well lie among zones that were drawn to hold equal numbers.
            const bool far = group.gap > 2 * group.range && (ofPoints() || !group.whole);
            return far && mMeasure != Measure::Amount ? Verdict::Doubtful : Verdict::Real;
        }
        const bool image =
            group.whole && (group.distinct >= mostClasses || (mMeasure == Measure::Any && group.gap > group.range));
        const bool far = group.gap > gapOfImage * group.quartileRange;
        if (image && far) {
            return mMeasure == Measure::Any ? Verdict::Code : Verdict::Doubtful;
        }
        const bool clear = group.whole ? image && group.gap >= wideGap : far;
        return mMeasure == Measure::Any && clear && zerosCutIn(group) ? Verdict::Doubtful : Verdict::Real;
    }

    // Rain and land fade out towards their zeros, whereas stripes and collars cut through ordinary values.
    [[nodiscard]] bool zerosCutIn(const Group& group) const {
        const auto columns = static_cast<std::size_t>(mReading.variable.grid->columns());
        const std::size_t cells = mReading.variable.grid->cellCount();
        double balance = 0;
        const auto compare = [&](double a, double b) {
            if ((a == 0) != (b == 0) && !std::isnan(a + b)) {
                balance += a + b >= group.quartile ? 1 : -1;
            }
        };
        for (std::size_t i = 0; i < mValues.size(); ++i) {
            if (i % columns > 0) {
                compare(at(i), at(i - 1));
            }
            if (i % cells >= columns) {
                compare(at(i), at(i - columns));
            }
        }
        return balance > 0;
    }

    const Reading& mReading;
    std::span<const double> mValues;
    Measure mMeasure;
    std::span<const Censoring> mCensoring;
    std::optional<std::pair<double, double>> mBounds;
    Tail mLow{-1};
    Tail mHigh{1};
    /// In order.
    std::vector<double> mSample;
};

} // namespace

void screenRepeatedCodes(Reading& reading, const VariableOptions& options, Measure measure,
                         std::span<const Censoring> censoring) {
    if (options.value(QStringLiteral("codes")) == u"keep" || options.contains(QStringLiteral("present")) ||
        options.value(QStringLiteral("kind")) == u"categorical" || !reading.classNames.isEmpty()) {
        return;
    }
    const auto withIgnored = [&](QStringList texts) {
        texts.prepend(options.value(QStringLiteral("ignore")));
        texts.removeAll(QString());
        return texts.join(u'|');
    };
    QStringList codes;
    std::size_t dropped = 0;
    // A layer may use several codes, of which the further hide the nearer.
    while (std::cmp_less(codes.size(), 2 * mostCodes)) {
        const Screen screen(reading, options, measure, censoring);
        const auto [verdict, suspects] = screen.suspects();
        if (verdict == Verdict::Real) {
            break;
        }
        QStringList texts;
        std::set<double> unwanted;
        std::size_t count = 0;
        for (const Tally& suspect : suspects) {
            texts.append(textOf(suspect.value));
            unwanted.insert(suspect.value);
            count += suspect.count;
        }
        codes += texts;
        if (verdict == Verdict::Doubtful) {
            refuse(qtr("It has %1 values of %2, apart from all its others, which may be an undeclared nodata value. To "
                       "leave them out, give the option ignore=%3. If they are real, give codes=keep.",
                       count, listed(texts), withIgnored(codes)));
        }
        const std::span<double> values = valuesOf(reading.variable);
        for (std::size_t i = 0; i < values.size(); ++i) {
            if (const double value = screen.at(i); !std::isnan(value) && unwanted.contains(value)) {
                values[i] = std::nan("");
            }
        }
        dropped += count;
    }
    if (dropped > 0) {
        reading.record.skipped.emplace_back(qtr("codes"), dropped);
        reading.doubts.append(
            qtr("It has %1 values of %2, which looks like an undeclared nodata value. They were left "
                "out. If they are real, give codes=keep. To confirm them as missing, give the option ignore=%3.",
                dropped, listed(codes), withIgnored(codes)));
    }
}

} // namespace chs::plugin
