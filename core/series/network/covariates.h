// The predictors of a network of stations, and the grids that are used as such, as standardised columns.
#pragma once

#include "core/geometry/nearest.h"
#include "core/series/estimator.h"
#include "core/series/network/gaussian_mixture.h"

namespace chs::series {

class Covariates {
public:
    struct Column {
        std::string name; ///< In the table of effects
        int layer = 0;
        /// For a class, whose column is its share.
        std::optional<double> code;
        bool dated = false;
        double centre = 0;
        double sd = 1;
        /// Of a dated column's means over the stations. The column itself is the departure from that mean.
        double levelCentre = 0;
        double levelSd = 1;
        Range limits{-infinity, infinity};
    };

    /// For each layer and blob, the weights of the supports that it draws on.
    using Sampler = std::vector<SparseRows>;

    /// The dated layers at one time.
    struct Slice {
        std::vector<std::vector<double>> values; ///< For each layer; empty if it is not dated
        Vector means;                            ///< For each column, over the stations
    };

    Covariates(const SeriesData& data, const Scale& scale, const std::vector<Point>& stations, Log& log,
               Workers& workers);

    [[nodiscard]] const std::vector<Column>& columns() const { return mColumns; }
    [[nodiscard]] Sampler samplerOf(const std::vector<Blob>& blobs) const;
    [[nodiscard]] Slice sliceAt(const Time& time) const;
    /// Fills in the dated rows of x (columns x blobs), or without a slice the others. Gaps are NaN.
    void fill(const Sampler& sampler, const Slice* slice, Matrix& x) const;
    /// The standardised means of the dated columns.
    [[nodiscard]] Vector levelsOf(const Vector& means) const;

    /// At the stations, for one of the reference's times.
    [[nodiscard]] const Matrix& atStations(int step) const { return mAtStations[mAtStations.size() > 1 ? step : 0]; }
    [[nodiscard]] const Vector& meansAt(int step) const { return mMeans[mMeans.size() > 1 ? step : 0]; }

private:
    struct Layer {
        const Panel* panel = nullptr;
        bool source = false;
        Link link = Link::Identity;
        double offset = 0; ///< Under a logarithm
        /// The cells of a raster, or those into which the numbers of polygons are burnt.
        std::optional<Surface> cells;
        std::optional<NearestPoints> nearest;
        std::vector<double> constant;
    };

    void addLayer(const Panel& panel, const std::string& name, bool source, const Scale& scale, const Box& domain,
                  Log& log, Workers& workers);
    [[nodiscard]] std::vector<double> valuesOf(const Layer& layer, const Shares& shares) const;
    void addRow(const Layer& layer, const Blob& blob, SparseRows& rows) const;
    void standardise(Link link, Log& log);

    Box mWorld;
    std::vector<Layer> mLayers;
    std::vector<Column> mColumns;
    Sampler mStations;
    std::vector<Matrix> mAtStations;
    std::vector<Vector> mMeans;
};

} // namespace chs::series
