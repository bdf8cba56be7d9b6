// What a fit is given: variables on their own supports, all in one frame.
#pragma once

#include "core/api/geometry.h"
#include "core/api/long_array.h"
#include "core/api/long_shapes.h"

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace chs {

/// The first four are in the order of the FAMILY parameter. Positive is continuous with a log link. The engine
/// itself turns Positive into Rain where there are zeros, and a response with a range into Bounded.
enum class Family { Continuous, Presence, Counts, Trials, Positive, Rain, Bounded };

enum class Aggregation { Mean, Total };

enum class Noise {
    Automatic,   ///< None for cells and polygons that the knots resolve, unless the data show noise
    Constant,    ///< One estimated variance
    InverseArea, ///< An estimated variance, divided by each support's area (or length)
    None,        ///< Free of error
    Known,       ///< Variable::knownSd
    Robust       ///< As Constant, with heavy tails
};

/// Of a further source, against the first.
enum class Bias {
    Automatic, ///< Whichever predicts the first source better
    Constant,  ///< The paper's model
    Varying    ///< A scale error, and a bias that varies over the map; for cells and polygons
};

/// A censored value is known only to lie below or above the number that is given.
enum class Censoring : signed char { None, Below, Above };

struct Range {
    double low = 0;
    double high = 0;
};

enum class PredictorKind { Automatic, Latent, Exact, Categorical };

enum class Curve { Automatic, Linear, Smooth };

/// Values on supports: the cells of `grid` if there is one, or else `shapes`.
struct Variable {
    /// How messages refer to it, such as "Response 2 (census: income)".
    std::string name;
    std::optional<Grid> grid;
    std::vector<Shape> shapes;
    /// One for each support. NaN marks a missing value.
    std::vector<double> values;

    Noise noise = Noise::Automatic;
    /// For Noise::Known: one for each support, in the units of `values`.
    std::vector<double> knownSd;
    /// The paper's naive model: treat each support as a point at its centroid.
    bool atCentroids = false;
    /// Optional, one for each shape: how messages refer to it.
    std::vector<long long> ids = {};
    /// In place of `values`, for a layer that may be too large for memory. A series cannot have it.
    LongArray<double> longValues = {};
    /// In place of `shapes` and `ids`, likewise.
    std::shared_ptr<const LongShapes> longShapes = {};
    /// In place of `knownSd`, likewise.
    LongArray<double> longKnownSd = {};
};

/// From whichever member holds them.
inline std::span<const double> valuesOf(const Variable& variable) {
    return variable.longValues.empty() ? std::span(variable.values) : std::span(variable.longValues);
}
inline std::span<double> valuesOf(Variable& variable) {
    return variable.longValues.empty() ? std::span(variable.values) : std::span(variable.longValues);
}
inline std::span<const double> knownSdsOf(const Variable& variable) {
    return variable.longKnownSd.empty() ? std::span(variable.knownSd) : std::span(variable.longKnownSd);
}

/// The shapes of a variable, from whichever member holds them. For one thread.
class ShapeReader {
public:
    explicit ShapeReader(const Variable& variable) : mVariable(variable) {}

    [[nodiscard]] std::size_t size() const {
        return mVariable.longShapes ? mVariable.longShapes->size() : mVariable.shapes.size();
    }
    /// Valid until the next is read.
    const Shape& operator[](std::size_t i) {
        return mVariable.longShapes ? mVariable.longShapes->at(i, mScratch) : mVariable.shapes[i];
    }
    /// Counts from 1 if there are no ids.
    [[nodiscard]] long long id(std::size_t i) const;

private:
    const Variable& mVariable;
    Shape mScratch;
};

/// Cells or shapes.
inline std::size_t supportCount(const Variable& variable) {
    return variable.grid ? variable.grid->cellCount() : ShapeReader(variable).size();
}
/// Of all its supports.
Box boundsOf(const Variable& variable);
/// Fills the member that suits their number. `shapeAt` may read those that the variable has had so far.
void setShapes(Variable& variable, std::size_t count, const std::function<Shape(std::size_t)>& shapeAt);
/// Throws InputError if memory has no room for them.
std::vector<Shape> heldShapes(const Variable& variable);
/// Moves long values and shapes to the plain members, and throws likewise.
void holdInMemory(Variable& variable);

/// The widest blur that can be undone, in cells.
inline constexpr double mostBlur = 1;

struct Response : Variable {
    Family family = Family::Continuous;
    /// Continuous and Positive only. With Total the field is a density per square (or linear) frame unit.
    Aggregation aggregation = Aggregation::Mean;
    /// One for each support. Trials: the number of trials (required). Counts: the exposure (optional); without
    /// it the exposure comes from Problem::exposure, or else is the support's area (1 for a point).
    std::vector<double> sizes;
    /// Continuous and Positive only. Empty, or one for each support.
    std::vector<Censoring> censoring = {};
    /// Continuous and Positive only: bounds that the quantity cannot leave.
    std::optional<Range> range = {};
    Bias bias = Bias::Automatic;
    /// In place of `sizes`, as for Variable::longValues.
    LongArray<double> longSizes = {};
    /// Presence only: true if the values are codes of classes, each of which is to get a probability.
    bool classes = false;
    /// With `classes`, and optional: the name of class k, where `values` holds k = 0, 1, 2 ...
    std::vector<std::string> classNames = {};
    /// Cells only: the SD of the sensor's blur beyond the cell itself, in cells. If unset, finer predictors show it.
    std::optional<double> blur = {};
    /// If the shapes are points along contour lines: those lines, each with its height.
    std::shared_ptr<const Variable> contours = {};
};

inline std::span<const double> sizesOf(const Response& response) {
    return response.longSizes.empty() ? std::span(response.sizes) : std::span(response.longSizes);
}
void holdInMemory(Response& response);

/// True if the values are never negative, and pile up at zero as rain does.
bool looksLikeAmounts(std::span<const double> values);

struct Predictor : Variable {
    PredictorKind kind = PredictorKind::Automatic;
    /// Exact predictors only.
    Curve curve = Curve::Automatic;
    /// Latent predictors only, in frame units; 0 chooses from the data.
    double knotSpacing = 0;
    /// Categorical only, and optional: the name of class k, where `values` holds k = 0, 1, 2 ...
    std::vector<std::string> classNames;
    /// Optional: a larger part of the same raster. It has no say in the fit, and serves predictions beyond its area.
    std::optional<Variable> surroundings = {};
};

struct Problem {
    /// The first is the reference source, which has no bias.
    std::vector<Response> responses;
    std::vector<Predictor> predictors;
    /// Population (or other exposure) as a total for each cell, polygon or point. It weights the averages of
    /// Counts and Trials responses.
    std::optional<Variable> exposure;
    /// Where predictions will be wanted. The model covers this as well as all the responses.
    Box outputExtent;
    /// Side of the finest cells that will be wanted, in frame units; 0 if unknown.
    double outputCellSize = 0;
    /// The whole Earth, centred on the origin, if the frame is a cylindrical equal-area projection; or else empty.
    Box world = {};
};

} // namespace chs
