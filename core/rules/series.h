// The rules of thumb of a series, each with what is known of it. "Judged" means that no study set it.
#pragma once

#include <array>

namespace chs::series::rules {

// Stations

/// Up to this many are solved together. Time grows as the cube of their number.
inline constexpr int mostInOnePatch = 200;
/// More are cut into groups of up to this many, each solved with the nearest others. A group then has about two rings
/// of neighbours. Judged.
inline constexpr int mostInGroup = 48;
inline constexpr int stationsInPatch = 140;
/// A group has some weight at a place until it is this many times as far away as the nearest group. Judged.
inline constexpr double patchReach = 1.6;
/// The hyperparameters are learnt from samples of up to this many stations, on as many dates as keep stations^3 x
/// dates within the work, in a few runs spread over the series. From their times.
inline constexpr int mostSampledStations = 120;
inline constexpr double sampleWork = 6e7;
inline constexpr int leastSampledDates = 30;
inline constexpr int mostSampledDates = 400;
inline constexpr int sampleRuns = 6;
/// The covariance is a sum of Gaussian components whose widths rise by this factor, from this share of the stations'
/// spacing. What is finer belongs to each station. Judged.
inline constexpr double componentRatio = 1.7;
inline constexpr double finestComponent = 1.0 / 16;
/// A date on which all stations agree, as on a dry day, keeps this share of the usual SD. Judged.
inline constexpr double leastSpread = 0.02;
/// A variance that rests on n values, less those spent on its mean and shape, is raised to its posterior mean, by
/// nu / (nu - 2). Few values count as this many, since the prior says something too. Judged.
inline constexpr double leastFreedom = 5;
/// Degrees of freedom for noise=robust, as for a single map.
inline constexpr double robustFreedom = 4;
/// A reading is named in a warning if it is this many of its own SDs from what the others predict, and this many SDs
/// of all readings. The first alone names six real peaks in a year of German PM10.
inline constexpr double wildScore = 10;
inline constexpr double wildSds = 5;
/// Places that change from date to date leave a group few readings on each. Below this many, each date is mapped
/// alone, if it has as many itself. Judged.
inline constexpr double leastInPatchAtOnce = 20;

// Stacks

/// A date with fewer values than this is filled from the other dates, since it could not tell a field's range. Judged.
inline constexpr int leastForOwnFit = 5;
/// Below this many values the dates before and after get no slopes of their own. Ten values to a slope, as for curves.
inline constexpr int leastForNeighbours = 30;
/// For such a date, a straight line between its neighbours counts as this many dates' evidence of how much of them it
/// keeps. On simulated series of 6 to 30 dates, with correlations from 0 to 0.95, the RMSE is then at most 2% above the
/// line's, and up to 15% below.
inline constexpr double straightLineDates = 8;
/// The error there is judged on up to this many dates, which know a cell's SD to a tenth.
inline constexpr int mostJudgingDates = 48;
/// The whole map's error there counts as this many dates of a cell's own. Judged.
inline constexpr double commonErrorDates = 4;
/// The finest detail is taken for real if this much of it is shared with the next date. Judged.
inline constexpr double leastRealDetail = 0.5;
/// Counts that average more than this are within 20% of their rate, and a date without gaps is mapped alone. Judged.
inline constexpr double mostGuidedCount = 25;
/// Rounds between the static pattern and the filling of gaps. Each leaves the share of the error that is in gaps.
inline constexpr int completionRounds = 8;
/// And further rounds without the date that is to be guided. Among more dates than this it has too little say to
/// matter.
inline constexpr int refillRounds = 2;
inline constexpr int mostRefilledDates = 24;

// What the dates of a stack share

/// Fewer dates than this are each fitted afresh, which is then no slower.
inline constexpr int leastSharingDates = 4;
/// So many dates are studied, and so many of them choose the orders, the noise and the use of sources afresh: one, and
/// one more for each `datesForFresh`. From their times.
inline constexpr int mostStudiedDates = 12;
inline constexpr int mostFreshDates = 3;
inline constexpr int datesForFresh = 6;
/// A date in tiles costs nearly as much to study as to map. So only the fullest is studied, and keeps that fit; and one
/// more, afresh, for each so many dates. From their times.
inline constexpr int datesForTiledStudy = 20;
/// Fits whose knots differ by more than this factor see different waves, and teach each other nothing. Judged.
inline constexpr double otherKnots = 1.45;
/// The scatter of a hyperparameter between dates is that of the sample, and of one more date that differs by this much.
/// Judged.
inline constexpr double unseenScatter = 0.5;
/// A date whose hyperparameters end this many prior SDs from the shared ones makes its own choices. Judged.
inline constexpr double unlikeScore = 4;
/// Fewer dates than this cannot tell how much a slope or a bias varies between dates.
inline constexpr int leastForCommonEffect = 3;
/// A date is not solved again for a prior with less than this share of its own data's weight, or for a change in the
/// log amplitude below this. Either would move its SDs by under 5%.
inline constexpr double leastCommonWeight = 0.1;
inline constexpr double unseenAmplitude = 0.04;
/// As for the spread of one map: the largest residual that counts, in SDs, and the least factor on the variance.
inline constexpr double wildestResidual = 5;
inline constexpr double leastStaticSpread = 0.03;
/// The widths of the blur, in supports, among which the other dates choose.
inline constexpr std::array staticSpreadWidths{0.6, 1.0, 1.7, 3.0, 5.5};

// Sources with other periods

/// A source's periods count as longer or shorter beyond this factor. Months differ by 1.11.
inline constexpr double otherPeriod = 1.5;
/// The maps are tied to a longer period only if their times cover this share of it. Judged.
inline constexpr double leastCover = 0.85;

} // namespace chs::series::rules
