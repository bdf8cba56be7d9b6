#include "core/io/archive.h"

#include "core/io/parts.h"
#include "core/model/adjustments.h"
#include "core/model/class_models.h"
#include "core/model/suitability.h"
#include "core/model/tree_mix.h"
#include "core/zones/zone_model.h"

namespace chs {
namespace {

void portTerm(const Porter& porter, std::shared_ptr<const Term>& term) {
    std::string kind = term ? term->kind() : "";
    porter.array("kind", kind);
    if (porter.reading()) {
        term = makeTerm(kind);
        porter.require(term != nullptr, "kind");
    }
    const_cast<Term&>(*term).port(porter);
}

void portObservation(const Porter& porter, Observation& value) {
    porter.values("role", value.role);
    porter.values("position", value.position);
    porter.values("family", value.family);
    porter.values("units", value.units.centre, value.units.scale);
    porter.list("terms", value.terms, portText);
    porter.values("noise", value.fixedNoise, value.noiseMeasure);
    porter.values("flags", value.punctual, value.withFine, value.meetsPolygons);
}

void portAdjustments(const Porter& porter, Adjustments& value) {
    porter.values("limits", value.limits.low, value.limits.high, value.localBias);
    porter.require(value.limits.low < value.limits.high && value.localBias >= 0, "limits");
    porter.optional("shifts", value.shifts, portSurface);
    porter.optional("shift_sds", value.shiftSds, portSurface);
    porter.optional("most_sds", value.mostSds, portSurface);
}

void portSuitability(const Porter& porter, Suitability& value) {
    porter.list("covariates", value.covariates, portCovariate);
    porter.array("effects", value.effects);
    porter.matrix("root", value.root);
    Index count = 1;
    std::ranges::for_each(value.covariates, [&](const Covariate& each) { count += each.columns(); });
    porter.require(count > 1 && value.effects.size() == count && value.root.rows() == count &&
                       value.root.cols() == count,
                   "effects");
}

void portSplines(const Porter& porter, ModelData& data, int version) {
    portSpec(porter.in("spec"), data.spec);
    portPosterior(porter, data);
    // Files of versions up to 1.5 have none.
    if (!porter.lacks("cell_factors")) {
        porter.optional("cell_factors", data.cellFactors, portSurface);
    }
    if (!porter.lacks("waves")) {
        porter.list("waves", data.waves, [](const Porter& own, WaveVariances& waves) {
            own.matrix("variances", waves.variances);
            own.values("slope", waves.slope);
            own.require(waves.variances.rows() == WaveVariances::octaves &&
                            waves.variances.cols() == WaveVariances::octaves,
                        "variances");
        });
        porter.require(data.waves.empty() || data.waves.size() == data.fine.size(), "waves");
        porter.list("surroundings", data.surroundings, [](const Porter& own, std::optional<Surface>& raster) {
            own.optional("raster", raster, portSurface);
        });
        porter.require(data.surroundings.empty() ||
                           (data.surroundings.size() == data.waves.size() && !data.surroundings.front()),
                       "surroundings");
    }
    porter.optional("point_residuals", data.pointResiduals, [](const Porter& own, PointResiduals& residuals) {
        own.points("places", residuals.places);
        own.array("values", residuals.values);
        own.values("in_areas", residuals.inAreas);
        own.require(residuals.values.size() == countOf(residuals.places), "values");
    });
    porter.list("errors", data.errors, [](const Porter& own, MeasurementError& error) {
        own.values("variances", error.noise, error.biasVariance, error.zoneArea);
        // Files of versions up to 1.3 have none.
        if (!own.lacks("false_zeros")) {
            own.values("false_zeros", error.falseZeros);
            own.require(error.falseZeros >= 0 && error.falseZeros < 1, "false_zeros");
        }
    });
    porter.list("sources", data.sources, [](const Porter& own, SourceRole& role) {
        own.values("use", role.use);
        own.optional("values", role.values, portSurface);
    });
    porter.optional("chart", data.chart, [version](const Porter& own, Chart& chart) {
        if (version >= 3) {
            own.optional("plane", chart.plane, [](const Porter& inner, CellPlane& plane) {
                Grid cells = plane.cells();
                portGrid(inner, cells);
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
    porter.shared("tiling", data.tiling, [&](const Porter& own, Tiling& tiling) { portTiling(own, tiling, data); });
    if (version >= 4) {
        porter.shared("suitability", data.suitability, portSuitability);
        porter.shared("adjustments", data.adjustments, portAdjustments);
        porter.optional("local_variance", data.localVariance, portSurface);
        porter.shared("trees", data.trees, [&](const Porter& own, TreeMix& mix) { portTrees(own, mix, data.spec); });
    }
}

void portModel(const Porter& porter, ModelData& data, int version) {
    portInfo(porter.in("info"), data.info);
    bool splines = porter.reading() || data.hasSplines();
    if (version >= 3) {
        porter.shared("zone_model", data.zoneModel, portZoneModel);
        porter.values("splines", splines);
        porter.require(splines || data.zoneModel, "splines");
    }
    if (splines) {
        portSplines(porter, data, version);
    }
}

void finishReading(ModelData& data) {
    requireConsistent(data);
    data.describeKnots();
    data.info.hasSuitability = data.suitability != nullptr;
}

void portClasses(const Porter& porter, ModelData& data, int version) {
    ModelInfo& info = data.info;
    portInfo(porter.in("info"), info);
    porter.array("classes/codes", info.classCodes);
    porter.list("classes/names", info.classNames, portText);
    porter.shared("classes/models", data.classes, [&](const Porter& all, ClassModels& models) {
        all.list("parts", models.parts, [&](const Porter& own, Model& part) {
            const auto read = std::make_shared<ModelData>();
            portModel(own, own.reading() ? *read : const_cast<ModelData&>(part.data()), version);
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
    porter.require(data.classes && count > 1 && info.classNames.size() == count &&
                       data.classes->parts.size() == (count == 2 ? 1 : count) && info.responseNames.size() == 1,
                   "classes/codes");
}

constexpr std::string_view metadataPath = "metadata/";

} // namespace

void portSpec(const Porter& porter, Spec& spec, const Spec* coarse) {
    porter.list("terms", spec.terms, [&](const Porter& own, std::shared_ptr<const Term>& term) {
        const auto place = static_cast<std::size_t>(&term - spec.terms.data());
        const bool shared =
            coarse != nullptr && place < coarse->terms.size() && coarse->terms[place]->covariate() != nullptr;
        if (!shared) {
            portTerm(own, term);
        } else if (own.reading()) {
            term = coarse->terms[place];
        }
    });
    porter.list("observations", spec.observations, portObservation);
    porter.list("hyperparameters", spec.hypers, portHyper);
    porter.values("floor", spec.floor);
    porter.values("frozen", spec.frozen);
    portWeights(porter, spec, coarse);
    if (porter.reading()) {
        requireConsistent(spec);
    }
}

Archive pack(const ModelData& data, const Metadata& metadata) {
    Archive archive;
    const Porter porter(&archive, nullptr, "");
    auto& own = const_cast<ModelData&>(data);
    if (data.series) {
        portSeries(porter, own);
    } else {
        (data.classes ? portClasses : portModel)(porter, own, modelFormatVersion);
    }
    for (const auto& [key, value] : metadata) {
        archive[std::string(metadataPath) + key] = {typeName<char>(), Array::Bytes(value)};
    }
    return archive;
}

void unpack(const Archive& archive, int version, ModelData& data, Metadata& metadata, const Spools& spools) {
    const Porter porter(nullptr, &archive, "");
    if (archive.contains("series/data")) {
        portSeries(porter, data, spools);
    } else if (archive.contains("classes/codes")) {
        portClasses(porter, data, version);
    } else {
        version == 1 ? migrateVersion1(porter, data) : portModel(porter, data, version);
        finishReading(data);
    }
    for (const auto& [name, array] : archive) {
        if (name.starts_with(metadataPath)) {
            metadata[name.substr(metadataPath.size())] = array.bytes;
        }
    }
}

} // namespace chs
