// The zones, and all that is known within them. Several figures of the same zones share it.
#pragma once

#include "core/data/dataset.h"
#include "core/geometry/box_index.h"
#include "core/zones/overlay.h"

namespace chs::zones {

/// A value at every place: that of a raster's cell, or of a polygon in one of the geography's layers.
struct Known {
    std::optional<Surface> surface;
    int layer = -1;
    std::vector<float> values; ///< For each polygon of the layer
};

struct KnownPredictor : Known {
    int position = 0; ///< Among the problem's predictors
    /// Empty unless the values are the classes 0, 1, 2 ...
    std::vector<std::string> classNames;
};

struct Geography {
    /// From the first response's supports, and the exposure. Throws InputError.
    static Geography of(const Dataset& dataset, const Box& domain, Workers& workers);
    /// Throws InputError.
    void addPredictor(const ObservedPredictor& predictor, int position, double cellSize, Log& log, Workers& workers);

    [[nodiscard]] Supports supports() const { return Supports::of(zones); }

    Variable zones; ///< Their cells or polygons, without values
    std::vector<std::vector<Shape>> layers;
    std::vector<KnownPredictor> predictors;
    /// For each unit of area. Without it, area is the weight.
    std::optional<Known> people;
    double usualDensity = 1;
    /// The layer whose polygons have departures of their own, or -1.
    int units = -1;
    /// Along each side of a zone's box. The field sees a zone as one blob for each block.
    int blocks = 3;
    double usualSide = 0;
    Box domain;

private:
    int layerOf(const std::vector<Shape>& shapes);
    [[nodiscard]] bool isFiner(int layer) const { return countOf(layers[layer]) > supports().count(); }
};

/// Finds the polygons of a layer that may meet a box. They must outlive it.
class PolygonIndex {
public:
    explicit PolygonIndex(const std::vector<Shape>& shapes);

    [[nodiscard]] std::vector<Index> around(const Box& box) const;
    [[nodiscard]] const Shape& operator[](Index k) const { return (*mShapes)[k]; }

private:
    const std::vector<Shape>* mShapes;
    std::vector<Box> mBoxes;
    BoxIndex mIndex;
};

/// The cells of a grid, polygons, or neither.
struct Targets {
    const Grid* grid = nullptr;
    const PolygonIndex* polygons = nullptr;
};

/// One zone in atoms, within each of which the people are even and the predictors constant.
struct Cut {
    /// Atoms that share a block, a unit and their targets, and so one value of the field.
    struct Patch {
        Blob place;
        double area = 0;
        int block = 0;
        int unit = 0;
        int targets = 0; ///< How many pieces it is part of
    };
    /// The part of the zone that one target covers.
    struct Piece {
        Index target = 0;
        std::vector<int> patches;
    };

    std::vector<Patch> patches;
    std::vector<Piece> pieces;
    int units = 0;

    std::vector<int> patchOf;
    /// Of each atom: its people, or its area. None is zero.
    Vector weights;
    Eigen::MatrixXf values; ///< predictors x atoms; NaN in gaps
    /// True if the people's layer has nobody here, so that the weights follow the area.
    bool deserted = false;
};

/// The geography must outlive it.
class Cutter {
public:
    explicit Cutter(const Geography& geography);

    [[nodiscard]] Cut cut(const Shape& zone, Targets targets, const Workers& workers) const;
    [[nodiscard]] Cut cut(Index zone, Targets targets, const Workers& workers) const;

private:
    const Geography& mGeography;
    std::vector<PolygonIndex> mLayers;
};

} // namespace chs::zones
