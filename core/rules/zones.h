// The rules of thumb of the model of published figures. "Set" means set by CRPS and coverage on the tracts of Seattle,
// Orlando, Milwaukee, Boston and Olinda and the counties of the United States, merged into zones and moved back.
// "Judged" means that no study set it.
#pragma once

namespace chs::rules {

/// Blobs over all the zones, within limits of 9 to 36 for each. A limit of cost.
inline constexpr double zoneBlobs = 40000;
/// The neighbours from which a zone's inside is kriged, and on which its likelihood is conditioned. Limits of cost.
inline constexpr int zoneNeighbours = 14;
inline constexpr int zoneConditions = 10;
/// The longest length within a zone's own departure, in radii of the zone; and the variance of each octave from there
/// down, over that of the departure's level. Set: a reach of 1 covered 0.84 where this covers 0.91.
inline constexpr double departureReach = 0.5;
inline constexpr double departureDetail = 3;
/// The prior of that departure's SD: its median as a share of the zones' SD, and the SD of its logarithm. Set; other
/// values change errors by under 1%.
inline constexpr double zoneOwnShare = 0.2;
inline constexpr double zoneOwnWidth = 1;
/// The logit of the median of the field's Hurst exponent. Likewise.
inline constexpr double zoneRoughness = -0.6;
/// The overall variance counts as this many zones beside the neighbours' own. Set.
inline constexpr double zoneScaleWeight = 8;
/// Variances are raised by this over the number of zones, as a t distribution's are. Judged.
inline constexpr double zoneDoubt = 4;
/// A slope within zones differs from that between them by this share. The true effect ran from 0.5 to 1.5 times the
/// fitted one.
inline constexpr double slopeDoubt = 0.4;
/// The prior median of the SD of effects: in SDs of the figures, on the logarithm of a density over land, and on the
/// link's scale of a rate among people. Judged.
inline constexpr double usualStandardEffect = 0.5;
inline constexpr double usualDensityEffect = 1;
inline constexpr double usualRateEffect = 0.25;
/// The prior SD of a class's effect on the logarithm of a density over land. In simulations 4 does as well.
inline constexpr double densityClassSd = 2.5;
/// A predictor that is never negative, with a mean below this many SDs, acts through the logarithm of itself plus a
/// share of its mean. Judged.
inline constexpr double mostSkewedMean = 1;
inline constexpr double skewedOffset = 0.05;
/// Through a link, a predictor's effect is level beyond this many SDs. Judged.
inline constexpr double mostZoneScore = 3;
/// Beyond this variance of a logarithm, a normal one would put its SD in values that are never met. Set.
inline constexpr double mostLogVariance = 1;
/// A mean that is never negative is modelled on the log scale, unless straight effects lower the squared error of
/// left-out zones by this share. The log scale had 2% less error with predictors, and as much without.
inline constexpr double additiveGain = 0.2;
/// Targets that cover this share of a zone are taken to fill it, and the rest for slivers between two drawings of one
/// border. A target with less than the other share in the zones lies outside them. Judged.
inline constexpr double leastFilled = 0.98;
inline constexpr double leastZoneCover = 0.02;

/// The targets' sizes are a predictor if the targets cover this share of the zones just once, there are this many for
/// each zone, and the logarithms of their areas have this SD. A grid that is cut off at a coast stays below that. All
/// are judged.
inline constexpr double leastDivided = 0.9;
inline constexpr double leastTargetsEach = 1.5;
inline constexpr double leastSizeSpread = 0.5;

/// Polygons are plots, between which the splines map better, if more than this share of them meet no other. Judged.
inline constexpr double mostAlone = 0.25;

/// Splines that miss adjoining zones' values by more than this share of their SD have taken the zones' own departures
/// for noise, or are too coarse for the small ones. Below it they are kept, since on terrain they err 1 to 2% less.
inline constexpr double mostMissed = 0.01;

} // namespace chs::rules
