// What every way of predicting a series gives, and the figures that follow from it.
#pragma once

#include "core/base/log.h"
#include "core/geometry/supports.h"
#include "core/math/workers.h"
#include "core/series/series_data.h"
#include "core/stats/family/family.h"

#include <set>

namespace chs::series {

/// For each target, in the data's units; NaN where the model does not reach.
struct Estimate {
    static Estimate unknown(Index count);
    static Estimate of(const Prediction& prediction);

    Vector mean;
    Vector sd;
    /// Of the value about which a new reading is counted or measured: with the noise, but not that of counting.
    Vector observationSd;
    Vector coverage;
    /// What turns the mean into a total.
    Vector sizes;

    static constexpr std::array figures{&Estimate::mean, &Estimate::sd, &Estimate::observationSd, &Estimate::coverage,
                                        &Estimate::sizes};
};

/// Receives each period, by its position, as soon as its last time has been reached.
using EstimateSink = std::function<void(std::size_t, Estimate)>;

class Estimator {
public:
    Estimator() = default;
    Estimator(const Estimator&) = delete;
    Estimator& operator=(const Estimator&) = delete;
    Estimator(Estimator&&) = delete;
    Estimator& operator=(Estimator&&) = delete;
    virtual ~Estimator() = default;

    virtual void estimate(const Supports& targets, const std::vector<Time>& periods, const Progress& progress,
                          const EstimateSink& sink) = 0;
    /// The side of the windows of cells that it is best given.
    [[nodiscard]] virtual int windowSide() const = 0;
};

/// How the reference source's values follow from a normal quantity.
struct Scale {
    static Scale of(const SeriesData& data);

    Family family = Family::Continuous;
    Link link = Link::Identity;
    Range range{0, 1}; ///< For the probit link
};

/// The SD of h(t) for t ~ N(mean, variance).
double linkSd(Link link, double mean, double variance);

/// Quantiles and probabilities are those of the normal on the link's scale that has the estimate's mean and SD.
Prediction figuresOf(const Estimate& estimate, const Scale& scale, const PredictOptions& options, bool shapes,
                     Workers& workers);

/// From the model of one date. A grid may lie a turn of the world away from it.
Estimate estimateFrom(const Model& model, const Supports& targets, const Box& world, const PredictOptions& options,
                      const Observer& observer);

/// Passes on each warning of the fits of single dates once, and nothing else but Cancel.
class DateObserver final : public Observer {
public:
    explicit DateObserver(Observer& host) : mHost(host) {}

    void setDate(const std::string& name) { mDate = name; }
    [[nodiscard]] bool cancelled() const override { return mHost.cancelled(); }
    void warning(const std::string& message) override;

private:
    Observer& mHost;
    std::string mDate;
    std::set<std::string> mWordings;
};

} // namespace chs::series
