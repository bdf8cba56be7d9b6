#include "core/io/archive.h"

#include "core/io/parts.h"
#include "core/model/adjustments.h"
#include "core/model/class_models.h"
#include "core/model/suitability.h"
#include "core/model/tree_mix.h"
#include "core/zones/zone_model.h"

namespace chs {
namespace {

void serialiseTerm(const Serialiser& serialiser, std::shared_ptr<const Term>& term) {
    std::string kind = term ? term->kind() : "";
    serialiser.array("kind", kind);
    if (serialiser.reading()) {
        term = makeTerm(kind);
        serialiser.require(term != nullptr, "kind");
    }
    const_cast<Term&>(*term).serialise(serialiser);
}

void serialiseObservation(const Serialiser& serialiser, Observation& value) {
    serialiser.values("role", value.role);
    serialiser.values("position", value.position);
    serialiser.values("family", value.family);
    serialiser.values("units", value.units.centre, value.units.scale);
    serialiser.list("terms", value.terms, serialiseText);
    serialiser.values("noise", value.fixedNoise, value.noiseMeasure);
    serialiser.values("flags", value.punctual, value.withFine, value.meetsPolygons);
}

void serialiseAdjustments(const Serialiser& serialiser, Adjustments& value) {
    serialiser.values("limits", value.limits.low, value.limits.high, value.localBias);
    serialiser.require(value.limits.low < value.limits.high && value.localBias >= 0, "limits");
    serialiser.optional("shifts", value.shifts, serialiseSurface);
    serialiser.optional("shift_sds", value.shiftSds, serialiseSurface);
    serialiser.optional("specks", value.specks, serialiseZones);
    serialiser.optional("variance_factors", value.varianceFactors, serialiseSurface);
    serialiser.optional("most_sds", value.mostSds, serialiseSurface);
}

void serialiseSuitability(const Serialiser& serialiser, Suitability& value) {
    serialiser.list("covariates", value.covariates, serialiseCovariate);
    serialiser.array("effects", value.effects);
    serialiser.matrix("root", value.root);
    Index count = 1;
    std::ranges::for_each(value.covariates, [&](const Covariate& each) { count += each.columns(); });
    serialiser.require(count > 1 && value.effects.size() == count && value.root.rows() == count &&
                           value.root.cols() == count,
                       "effects");
}

void serialiseSplines(const Serialiser& serialiser, ModelData& data, int version) {
    serialiseSpec(serialiser.in("spec"), data.spec);
    serialisePosterior(serialiser, data);
    // Files of versions up to 1.5 have none.
    if (!serialiser.lacks("cell_factors")) {
        serialiser.optional("cell_factors", data.cellFactors, serialiseSurface);
    }
    if (!serialiser.lacks("waves")) {
        serialiser.list("waves", data.waves, [](const Serialiser& own, WaveVariances& waves) {
            own.matrix("variances", waves.variances);
            own.values("slope", waves.slope);
            own.require(waves.variances.rows() == WaveVariances::octaves &&
                            waves.variances.cols() == WaveVariances::octaves,
                        "variances");
        });
        serialiser.require(data.waves.empty() || data.waves.size() == data.fine.size(), "waves");
        serialiser.list("surroundings", data.surroundings, [](const Serialiser& own, std::optional<Surface>& raster) {
            own.optional("raster", raster, serialiseSurface);
        });
        serialiser.require(data.surroundings.empty() ||
                               (data.surroundings.size() == data.waves.size() && !data.surroundings.front()),
                           "surroundings");
    }
    serialiser.optional("point_residuals", data.pointResiduals, [](const Serialiser& own, PointResiduals& residuals) {
        own.points("places", residuals.places);
        own.array("values", residuals.values);
        own.values("in_areas", residuals.inAreas);
        own.require(residuals.values.size() == countOf(residuals.places), "values");
    });
    serialiser.list("errors", data.errors, [](const Serialiser& own, MeasurementError& error) {
        own.values("variances", error.noise, error.biasVariance, error.zoneArea);
        // Files of versions up to 1.3 have none.
        if (!own.lacks("false_zeros")) {
            own.values("false_zeros", error.falseZeros);
            own.require(error.falseZeros >= 0 && error.falseZeros < 1, "false_zeros");
        }
    });
    serialiser.list("sources", data.sources, [](const Serialiser& own, SourceRole& role) {
        own.values("use", role.use);
        own.optional("values", role.values, serialiseSurface);
    });
    serialiser.optional("chart", data.chart, [version](const Serialiser& own, Chart& chart) {
        if (version >= 3) {
            own.optional("plane", chart.plane, [](const Serialiser& inner, CellPlane& plane) {
                Grid cells = plane.cells();
                serialiseGrid(inner, cells);
                if (inner.reading()) {
                    plane = CellPlane(std::move(cells));
                }
            });
        }
        if (chart.plane) {
            return;
        }
        Box& world = chart.world;
        own.values("world", world.xMin, world.yMin, world.xMax, world.yMax);
        own.require(world.xMax > 1e-100 && world.yMax > 1e-100 && world.xMax + world.yMax < 1e100, "world");
    });
    serialiser.shared("tiling", data.tiling,
                      [&](const Serialiser& own, Tiling& tiling) { serialiseTiling(own, tiling, data); });
    if (version >= 4) {
        serialiser.shared("suitability", data.suitability, serialiseSuitability);
        serialiser.shared("adjustments", data.adjustments, serialiseAdjustments);
        serialiser.shared("trees", data.trees,
                          [&](const Serialiser& own, TreeMix& mix) { serialiseTrees(own, mix, data.spec); });
    }
}

void serialiseModel(const Serialiser& serialiser, ModelData& data, int version) {
    serialiseInfo(serialiser.in("info"), data.info);
    bool splines = serialiser.reading() || data.hasSplines();
    if (version >= 3) {
        serialiser.shared("zone_model", data.zoneModel, serialiseZoneModel);
        serialiser.values("splines", splines);
        serialiser.require(splines || data.zoneModel, "splines");
    }
    if (splines) {
        serialiseSplines(serialiser, data, version);
    }
}

void finishReading(ModelData& data) {
    requireConsistent(data);
    data.describeKnots();
    data.info.hasSuitability = data.suitability != nullptr;
}

void serialiseClasses(const Serialiser& serialiser, ModelData& data, int version) {
    ModelInfo& info = data.info;
    serialiseInfo(serialiser.in("info"), info);
    serialiser.array("classes/codes", info.classCodes);
    serialiser.list("classes/names", info.classNames, serialiseText);
    serialiser.shared("classes/models", data.classes, [&](const Serialiser& all, ClassModels& models) {
        all.values("power", models.power);
        all.require(models.power > 0 && models.power < 10, "power");
        all.list("parts", models.parts, [&](const Serialiser& own, Model& part) {
            const auto read = std::make_shared<ModelData>();
            serialiseModel(own, own.reading() ? *read : const_cast<ModelData&>(part.data()), version);
            if (own.reading()) {
                finishReading(*read);
                own.require(read->hasSplines() && read->info.family == Family::Presence, "info");
                part = Model(read);
                info.domain = read->info.domain;
                info.reach = read->info.reach;
            }
        });
    });
    const std::size_t count = info.classCodes.size();
    serialiser.require(data.classes && count > 1 && info.classNames.size() == count &&
                           data.classes->parts.size() == (count == 2 ? 1 : count) && info.responseNames.size() == 1,
                       "classes/codes");
}

constexpr std::string_view metadataPath = "metadata/";

} // namespace

void serialiseSpec(const Serialiser& serialiser, Spec& spec, const Spec* coarse) {
    serialiser.list("terms", spec.terms, [&](const Serialiser& own, std::shared_ptr<const Term>& term) {
        const auto place = static_cast<std::size_t>(&term - spec.terms.data());
        const bool shared =
            coarse != nullptr && place < coarse->terms.size() && coarse->terms[place]->covariate() != nullptr;
        if (!shared) {
            serialiseTerm(own, term);
        } else if (own.reading()) {
            term = coarse->terms[place];
        }
    });
    serialiser.list("observations", spec.observations, serialiseObservation);
    serialiser.list("hyperparameters", spec.hypers, serialiseHyper);
    serialiser.values("floor", spec.floor);
    serialiser.values("frozen", spec.frozen);
    // Files of releases up to 1.6 have none.
    if (!serialiser.lacks("usual")) {
        serialiser.values("usual", spec.usualMean, spec.mostVariance);
        serialiser.require(spec.mostVariance > 0 && std::isfinite(spec.usualMean), "usual");
    }
    serialiseWeights(serialiser, spec, coarse);
    if (serialiser.reading()) {
        requireConsistent(spec);
    }
}

Archive pack(const ModelData& data, const Metadata& metadata) {
    Archive archive;
    const Serialiser serialiser(&archive, nullptr, "");
    auto& own = const_cast<ModelData&>(data);
    if (data.series) {
        serialiseSeries(serialiser, own);
    } else {
        (data.classes ? serialiseClasses : serialiseModel)(serialiser, own, modelFormatVersion);
    }
    for (const auto& [key, value] : metadata) {
        archive[std::string(metadataPath) + key] = {typeName<char>(), Array::Bytes(value)};
    }
    return archive;
}

void unpack(const Archive& archive, int version, ModelData& data, Metadata& metadata, const Spools& spools) {
    const Serialiser serialiser(nullptr, &archive, "");
    if (archive.contains("series/data")) {
        serialiseSeries(serialiser, data, spools);
    } else if (archive.contains("classes/codes")) {
        serialiseClasses(serialiser, data, version);
    } else {
        version == 1 ? migrateVersion1(serialiser, data) : serialiseModel(serialiser, data, version);
        finishReading(data);
    }
    for (const auto& [name, array] : archive) {
        if (name.starts_with(metadataPath)) {
            metadata[name.substr(metadataPath.size())] = array.bytes;
        }
    }
}

} // namespace chs
