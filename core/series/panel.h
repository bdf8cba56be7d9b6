// A variable through time, on supports that are each held once.
#pragma once

#include "core/api/series.h"
#include "core/math/types.h"

#include <array>
#include <cstdint>
#include <span>

namespace chs::series {

/// One time's part in a period.
struct Share {
    int step = 0;
    double weight = 1;
};
/// In order, with weights that add up to 1.
using Shares = std::vector<Share>;

/// The times whose middle lies in the period, weighted by their length; or else the one that holds the period.
Shares sharesOf(const std::vector<Time>& times, const Time& period);
/// The median distance between neighbours, or a day if there are none.
double typicalGap(const std::vector<Time>& times);

/// What a panel may hold for each value. Any of them may be in a spool.
enum class Content { Values, KnownSds, Sizes };
inline constexpr std::array allContents{Content::Values, Content::KnownSds, Content::Sizes};

struct Panel {
    /// Throws InputError if the dating does not suit the values.
    static Panel of(Response response, const Dating& dating);
    static Panel of(Predictor predictor, const Dating& dating);

    [[nodiscard]] bool dated() const { return !times.empty(); }
    [[nodiscard]] std::size_t supportCount() const {
        return layer.grid ? layer.grid->cellCount() : layer.shapes.size();
    }
    [[nodiscard]] std::size_t supportOf(int step, std::size_t value) const {
        return supports.empty() ? (value - starts[step]) % supportCount() : supports[value];
    }
    [[nodiscard]] bool isPoints() const;
    [[nodiscard]] bool isAreal() const;

    [[nodiscard]] int layerCount() const { return countOf(starts) - 1; }
    [[nodiscard]] const std::shared_ptr<const Spool>& spool(Content content) const {
        return spools.at(static_cast<std::size_t>(content));
    }
    [[nodiscard]] std::size_t sizeOf(Content content) const;
    [[nodiscard]] bool has(Content content) const { return sizeOf(content) > 0; }
    /// Those from starts[step] on; none if it lacks the content.
    [[nodiscard]] std::vector<double> valuesAt(int step, Content content = Content::Values) const;
    /// Changes the values of each time in turn. Copies of the panel keep theirs.
    void edit(const std::function<void(int step, std::span<double>)>& change, Content content = Content::Values);
    /// Of the values of all times.
    struct Extent {
        double low = infinity;
        double high = -infinity;
        double mean = 0;
    };
    [[nodiscard]] Extent extent(Content content = Content::Values) const;

    /// As sharesOf(), but an instant may also be the nearest within half a step. All of a variable without times.
    [[nodiscard]] Shares within(const Time& period) const;
    /// The same, or else the nearest time however far it is.
    [[nodiscard]] Shares nearest(const Time& period) const;

    /// One value for each support: the mean over these times, or NaN if under half of them have a value. Of classes,
    /// it is the first.
    [[nodiscard]] std::vector<double> meanOver(const Shares& shares) const;
    /// The same with the supports and all else that a fit needs. Counts and trials are added up.
    [[nodiscard]] Response responseOver(const Shares& shares) const;
    [[nodiscard]] Predictor predictorOver(const Shares& shares) const;

    /// Its vectors of values hold one time after another.
    Response layer;
    /// By content. One that is set stands in for the layer's own vector.
    std::array<std::shared_ptr<const Spool>, allContents.size()> spools;
    /// Of a predictor.
    PredictorKind kind = PredictorKind::Automatic;
    Curve curve = Curve::Automatic;
    double knotSpacing = 0;
    std::vector<std::string> classNames;

    std::vector<Time> times;
    /// Where the values of each time start, and then their number. A variable without times has one layer.
    std::vector<std::uint64_t> starts;
    /// For each value. Empty if each time has whole layers of every support, in order.
    std::vector<int> supports;
};

/// The number of values at one time.
Index countAt(const Panel& panel, int step);
/// The times that have values, from that with most.
std::vector<int> byCount(const Panel& panel);

} // namespace chs::series
