// How each date of a stack is fitted, and the models that result.
#pragma once

#include "core/series/stack/cube.h"
#include "core/series/stack/pooled_prior.h"

namespace chs::series {

class Dates {
public:
    using Kind = FitCache::Kind;

    enum class Treatment {
        Alone,
        Guided,
        Between, ///< It has too few values for a fit
        Level,   ///< It has one value everywhere
        NoCases  ///< It has no case, or only one class
    };

    /// A date's values with its gaps filled, and the SD of each that was.
    struct Filling {
        Response response;
        Vector sds;
    };

    /// The data and the workers must outlive it.
    Dates(const SeriesData& data, const PredictOptions& options, Workers& workers);

    [[nodiscard]] const Summary& summary(int step) const { return mSummaries[step]; }
    [[nodiscard]] int fullest() const;
    [[nodiscard]] bool isGuided(int step) const;
    [[nodiscard]] Kind ownKind(int step) const { return isGuided(step) ? Kind::Guided : Kind::Plain; }
    [[nodiscard]] Treatment treatment(int step) const;
    /// One date cannot tell fine detail from noise, but noise would not come back.
    [[nodiscard]] bool isDetailReal();
    /// Guides take over the slopes of predictors, and know nothing within a support. Counts and classes have no second
    /// fit to bring that detail back.
    [[nodiscard]] bool wouldLoseDetail() const;

    const Cube& cube() { return mCube ? *mCube : mCube.emplace(mData, mWorkers); }
    Cube::Persistence persistence();
    /// It hears the warnings of the fits.
    DateObserver& observer() { return mObserver; }

    /// Fits the fullest date afresh, with all that it says going to `observer`, and studies the others of its kind.
    FitResult study(Observer& observer);
    /// Null if each date of the kind is fitted afresh.
    std::shared_ptr<const PooledPrior> pooledPrior(Kind kind);

    Model model(Kind kind, int step);
    /// For the kinds Filled and Between.
    const Filling& filling(int step);

private:
    [[nodiscard]] std::vector<int> sampleOf(Kind kind) const;
    [[nodiscard]] Problem problemOf(Kind kind, int step);
    /// Goes on from the position `first` in the sample.
    void learn(Kind kind, int first, PooledPrior& pooledPrior, const Progress& progress);

    const SeriesData& mData;
    const Panel& mPanel;
    FitOptions mSettings;
    Workers& mWorkers;
    DateObserver mObserver;
    bool mMeasured;
    bool mMayGuide;
    /// Of the known ones, for values that are filled in.
    double mUsualSd;
    /// The supports that have a value at any time.
    std::vector<bool> mSeen;
    Index mSeenCount = 0;
    std::vector<Summary> mSummaries;
    /// The dates that have enough values for a fit.
    Index mUsable = 0;
    std::optional<Cube> mCube;
    std::optional<Cube::Persistence> mPersistence;
    std::optional<std::pair<int, Filling>> mLastFilling;
};

/// The user did not choose the guides, and can do nothing about them.
bool isAboutGuide(const std::string& message);

} // namespace chs::series
