// The rules of thumb that decide a model, each with what is known of it. "Judged" means that no study set it.
// A family's own priors are in its file, and limits of size and cost beside the code that they guard.
#pragma once

namespace chs::rules {

/// Data are modelled on a chart once the frame has squashed their rows to this share of the tallest, as at 60 degrees.
/// The chart then distorts shapes half as much as the frame does.
inline constexpr double leastFrameDensity = 0.5;
/// A raster that the frame bends is modelled on its own rows and columns from this many cells on, where the frame would
/// take several times as long; unless that changes some length by more than the factor. Both are judged.
inline constexpr int leastForOwnPlane = 4000;
inline constexpr double mostDistortion = 2.5;

/// A map downscales a raster if its cells are less than this share as wide. It lies midway between the raster's own
/// cells and their halves.
inline constexpr double finerCells = 0.75;

// Knots

/// Quadratic splines that a fit of a few seconds on two cores can have. Time grows as their number to the power 1.5.
inline constexpr double budgetNodes = 180000;
/// The shares of that for families that need sweeps of expectation propagation, and for MCMC. From their times.
inline constexpr double iteratedShare = 0.6;
inline constexpr double sampledShare = 0.2;
/// Small problems get about this many, since they cost next to nothing; the very smallest get a quarter.
inline constexpr double leastNodes = 4000;
/// Knots along one side of a support. Two let the splines meet any means, and the third shapes the inside. Judged.
inline constexpr double knotsPerSupport = 3;
/// A presence map says only which side of zero each cell is on, which finer knots cannot add to. Judged.
inline constexpr double knotsPerPresenceCell = 2;

// Detail that the data cannot see

/// The share of a rougher spectrum. Judged. Within few cells or zones that have no predictor it is 1: with this share,
/// 95% intervals covered 0.87 on winds and 0.88 on terrain by county.
inline constexpr double roughShare = 0.42;

// Tiles

/// A raster is tiled once one lattice would have knots this many times as far apart as it asks for. Judged.
inline constexpr double tolerableBlur = 1.2;
/// Knot intervals along a window. The halo is then a third of it, and a factorisation still fits the cache.
inline constexpr int windowKnots = 192;
/// The halo where each knot has its own cell, and among points: six knots beyond the blend. Small gaps in relief are
/// filled, and spot heights mapped, with the same RMSE, to four digits, as with the usual one.
inline constexpr int denseHalo = 12;
/// Knots beyond its data for which a tile speaks. Further out the field is smooth enough for the coarse model, whose
/// knots are at most that far apart. Judged.
inline constexpr int tileReach = 12;
/// In a gap that is deeper than this many knots, a tile's weight runs out at this depth: its reach and a halo. In eight
/// maps of relief with gaps 80 to 225 cells deep, that lowered the CRPS by 7% and raised the RMSE by 1%.
inline constexpr int deepGap = 30;
/// Points and polygons get a tile where this many lie closer than the knots. Fewer could not tell its smoothness.
inline constexpr int leastForTile = 25;
inline constexpr double knotsPerTiledSupport = 2.5;
/// Limits of cost: of idle knots, and of ever finer clusters within clusters.
inline constexpr double mostNodesPerSupport = 150;
inline constexpr int mostLevels = 6;
/// Of a coarse model that has no gap to fill.
inline constexpr double leastCoarseNodes = 900;
/// The windows from which the tiles' hyperparameters are learnt, and the knot intervals along each.
inline constexpr int tileSamples = 4;
inline constexpr int sampleKnots = 72;
/// A window may veto an order above 2 if it has this share of the values of the fullest. The case `relief_survey`
/// suggested it. On 20 surveys of other relief, the RMSE was then 0.98 to 1.02 times that with a veto for every window;
/// with no veto it was up to 1.08 times.
inline constexpr double leastShareToVeto = 0.5;
/// Tiles whose supports are narrower than this many knots downscale nothing, and may have linear splines.
inline constexpr double widestRoughCell = 1.2;
/// A tile's log smooth range differs from its level's by up to so many steps of this size. Set on the relief of
/// Asia, Africa and Oceania, where it lowered the RMSE in gaps by up to 4%.
inline constexpr double smoothnessStep = 1;
inline constexpr int mostSmoothnessSteps = 2;
/// It is left alone if the SD of the noise is more than this share of the amplitude. Judged.
inline constexpr double mostNoiseForSmoothness = 0.6;
/// A tile's gaps are filled from equations for them alone if a Markov field of its cells, with at most this reach,
/// has the model's spectrum to within this relative error. On relief the means are then within 0.01 SD of the splines'
/// after one correction, and nine SDs in ten within 1%. With twice the error, those of noisy cells are 5% off.
inline constexpr int longestCellReach = 5;
inline constexpr double mostCellError = 0.1;
/// At the longest reach, the error lies in the shortest waves of a smooth field, which matter less. On Matern fields of
/// smoothness 2, the RMSE within the cells is then that of the splines, and the SD within 4% of theirs.
inline constexpr double mostFarCellError = 0.2;
/// A cell that straddles knots joins nodes that the tile's equations do not. For quadratic splines and cells of up to
/// 1.4 knots, the product of their weights is below this, and the covariance of a nearer pair stands in for theirs.
inline constexpr double leastPairInTiles = 0.002;
/// The cells of gap between a filtered tile's data and the line at which its field is mirrored.
inline constexpr int filterRim = 4;

// Predictors. All judged.

/// Up to this many layers of points or polygons get a latent field each. From their times.
inline constexpr int mostLatentLayers = 3;
/// A raster with cells up to this many output cells wide is taken as exact.
inline constexpr double widestExactCell = 2.01;
/// Nor is one latent whose cells are less than this many times as wide as the reference source's.
inline constexpr double leastLatentCell = 1.5;
/// Five weights of a curve need ten observations each.
inline constexpr int leastForCurve = 50;

/// Beyond its range at the data, and this share of that range on each side, a predictor is extrapolated.
inline constexpr double extrapolationMargin = 0.5;
/// Up to this many predictors get a curve each. With more, straight lines and the forest score better.
inline constexpr int mostCurves = 4;
/// A transform is tried for a predictor with this skewness, which is half that of an exponential distribution.
inline constexpr double leastSkewness = 1;
/// The logarithm is that of the value plus this share of the mean, so that zeros stay finite.
inline constexpr double logOffset = 0.05;
/// From this many exact predictors on, their slopes share a prior whose SD is learnt.
inline constexpr int leastSharedSlopes = 3;

// Sharpening. Set on ten tasks from Landsat 5, Landsat 7 and Sentinel-2 scenes, in which one band or the terrain was
// sharpened by the others.

/// A raster sharpens a response whose supports are this many cells wide, and at least this many. Judged.
inline constexpr double leastSharpening = 2.9;
inline constexpr int leastForPilot = 20;
/// The prior mean and SD of the weight of several predictors' finest detail. The best weight ran from 0 to 0.9, while
/// that of all coarser detail was near 1. A half lowered the error in nine tasks, by 16% on average over all.
inline constexpr double keptDetail = 0.5;
inline constexpr double keptDetailSd = 0.25;
/// The variance of the error in the predictors' detail, as a share of that detail's, is this times the same ratio
/// between supports, up to a limit. Several predictors can stand in for each other between supports and not within
/// them. The best factor was 0.3 for one band of Landsat 7, and 0.9 to 1.4 for two to four.
inline constexpr double detailErrorOfOne = 0.2;
inline constexpr double detailErrorOfSeveral = 1;
inline constexpr double mostDetailError = 0.5;
/// The share of that error which is the same everywhere. Set on six sharpened scenes; with a quarter, the SD over a
/// calm sea was over twice the error.
inline constexpr double commonDetailError = 0.05;
/// The share by which curves, interactions or varying slopes must each lower the squared error of left-out values.
/// Judged. Curves at half their strength beat straight lines in all ten tasks, and at full strength in seven.
inline constexpr double extrasGain = 0.05;

// A sensor's blur, whose SD is in cells and beyond that of the cell itself

/// Only rasters that are this many times as fine can show it, and only from this many cells. Judged.
inline constexpr double leastRatioForBlur = 1.9;
inline constexpr int leastForBlur = 100;
/// Optical sensors pass 0.2 to 0.45 of the shortest wave that their cells hold, which is a blur of 0.49 to 0.28. A
/// narrower one is more likely the predictors' own noise, which any smoothing lessens.
inline constexpr double leastBlur = 0.24;
/// With the blur, at most this share may be left of what the rasters leave unexplained without it. Judged.
inline constexpr double mostLeftByBlur = 0.85;

// Forests

/// With fewer values than this, the leaves of a tree would be few and the weight of the forest a guess. Judged.
inline constexpr int leastForForest = 40;
/// Limits of cost: the values from which a forest is grown, and its trees at points and over a raster.
inline constexpr int mostForestCases = 20000;
inline constexpr int pointTrees = 192;
inline constexpr int rasterTrees = 72;
/// A forest with less weight than this would change the map by too little to pay for its time.
inline constexpr double leastForestWeight = 0.1;
/// Left-out points have neighbours nearer than most of a map does, which flatters the spatial model, so the forest's
/// odds are raised by this factor. Set on the cases of soils and of plant species, in random folds and in blocks.
inline constexpr double forestOdds = 2;
/// In a raster's gap the forest has no say once the interpolated predictor errs by this many of its SDs. Judged.
inline constexpr double mostErrorForForest = 0.25;
/// Leaves whose cases all agree, as dry gauges do, keep this share of the usual variance. Judged.
inline constexpr double leastLeafVariance = 0.03;

// Further sources. The first four figures are judged.

/// With fewer values than this, the reference source cannot judge between models, and the paper's is used.
inline constexpr int leastToJudgeSources = 10;
/// A constant bias is not tried if the source less the reference varies more than this share as much as the reference.
/// The source would then be no better than a level, so this saves only time.
inline constexpr double mostLeftByConstant = 1;
/// A difference in left-out errors is clear from this many standard errors on.
inline constexpr double clearScore = 1.5;
/// A constant bias that leaves more than this share of the reference's variance unexplained has called the rest noise,
/// and its SD of the truth is small. That is a bold claim, so it must then predict clearly better.
inline constexpr double mostBlamedOnReference = 0.5;

/// The prior SD of the weight on a fit with further sources. Its mean is the share that the best explains by itself.
/// Set on 1,512 draws of 30 to 120 stations from Stage IV radar, winds, Landsat 7 and terrain, with sources of every
/// quality.
inline constexpr double sourceWeightSd = 0.3;
/// The extremes of a poor source are mostly its errors. Its effect is held level beyond its range at the data and a
/// margin: this share of that range, times the ratio of the variance that it explains to the rest. Set on the same
/// draws.
inline constexpr double sourceMargin = 0.1;
/// Far beyond its range at the stations, a grid's slope is 1 give or take this, as radar is right to a factor of two.
inline constexpr double excessSlopeSd = 0.5;
/// The stations' own slope counts for half at this many times their range beyond it. Judged.
inline constexpr double excessReach = 1;
/// A grid whose SD at the stations differs from theirs by more than this factor is in other units. Judged.
inline constexpr double mostScaleError = 8;
/// With this many stations, half of what passes for their error beside a grid is taken for its local bias. Judged.
inline constexpr double stationsToSeeBias = 25;

// Wide gaps and contours

/// The variance doubles once a gap's depth is this share of the side of a square that would hold the data. The data
/// then hold about fourteen discs of that radius. Set on eight maps of relief, in which the power of such long waves
/// was from a third to ten times the model's.
inline constexpr double deepShare = 0.15;
/// Between contours, the model's SD is widened by the first and gains the second, in intervals, before the lines bound
/// it. Set on eight real terrains and a smooth one, where the model's own 95% intervals covered 0.24 to 0.97.
inline constexpr double contourWidening = 2;
inline constexpr double leastContourSd = 0.05;
/// What the model's SD gains, in intervals, for the square of a place's distance from the lines over their usual one.
inline constexpr double farContourSd = 0.1;
/// Within this share of that usual distance from a line, the map is left alone, so that it has no step there. Judged.
inline constexpr double nearContour = 0.2;
/// Between lines that lie close, the slope from one to the next takes away this share of the band's variance. Judged.
inline constexpr double contourSlopeShare = 0.6;

// Amounts and percentages

/// A link's map is dropped if its mean over all gauges' area exceeds the plain map's by both this many SDs and this
/// share. Both maps rest on the same gauges, so they usually differ by far less. Judged.
inline constexpr double mostExcessSds = 1.5;
inline constexpr double mostExcessShare = 0.25;
/// A part of a cell has an SD of at most this many times the distance of the cell's mean from a limit. That is the SD
/// where all the rain of a cell falls on a fifth of it.
inline constexpr double mostRelativeSd = 2;

// Gains in log marginal likelihood that a richer model must show

/// For each further order of the field's prior: "positive" evidence on the scale of Kass and Raftery (1995).
inline constexpr double smootherGain = 2;
/// And for each observation, before tiles take order 2 in place of the much cheaper order 1. Judged.
inline constexpr double smootherGainEach = 0.001;
inline constexpr int highestOrder = 5;
/// A higher order is kept only if its smooth range is this many supports. A shorter one describes a sensor's blur or an
/// earlier resampling, at the cost of the longer waves. On relief and winds, the higher order then lost in all four
/// trials, by up to 10% in RMSE. Points have no such blur, and there the rule raised the RMSE by up to 15%.
inline constexpr double leastSmoothRange = 1;
/// For a direction in the pattern, which has two parameters. A field without one gains this much about once in 50 fits.
inline constexpr double directionGain = 4;
/// For noise: "strong" on the same scale.
inline constexpr double noiseGain = 3;
/// Real fields are rough within a cell, and some of that passes for noise in the cells' means. On Landsat imagery and
/// terrain, noise then gains up to about 0.02 for each observation.
inline constexpr double noiseGainEach = 0.04;
/// At points no data can tell the two apart, and the SD is safer if the doubt goes to the field. Set on Walker Lake.
inline constexpr double noiseGainEachPoint = 0.1;
/// If neighbours explain less of each other than this, noise and a field of no range fit alike, and noise is the
/// honest reading. Judged.
inline constexpr double leastExplained = 0.05;
/// For gauges that read zero whatever falls. A source without them gains this much by chance about once in 40 fits.
inline constexpr double falseZeroGain = 1.92;
/// And before their zeros count for less in the map: "very strong" on the scale of Kass and Raftery. On weaker
/// evidence, from a few dozen gauges, the map of the case `valparaiso` was 4% worse.
inline constexpr double blockedGain = 5;
/// A zero amid rain may be true, as in the eye of a storm, so this many must be more likely false than true. With no
/// such limit, one of 23 hours of Stage IV radar was mapped a quarter worse.
inline constexpr int leastBlocked = 3;
/// For varying spread, in held-out residuals. Where there are many, a gain that is certain can still be too small to
/// matter. Set with the Landsat and Walker Lake cases in view.
inline constexpr double spreadGain = 4;
inline constexpr double spreadGainEach = 0.01;

// Checks of the map

/// A map has failed if it misses a noisy source by this many SDs of its values. One level everywhere misses by 1.
/// Judged.
inline constexpr double failedMiss = 1.5;

// Integration over the hyperparameters

/// Sweeps of expectation propagation have run away if the last moves the fit this many times as far as an earlier one,
/// and by this many posterior SDs. Judged: those that do so go on to overflow within a few dozen sweeps.
inline constexpr double runawayGrowth = 30;
/// Beyond this posterior SD of the log amplitude, three points on each axis no longer describe the posterior. It is
/// that of about 20 independent values. Judged.
inline constexpr double wideAmplitude = 0.17;
/// Importance sampling with a few hundred points fails in more dimensions than this. Judged.
inline constexpr int mostWeighedHypers = 6;

} // namespace chs::rules
