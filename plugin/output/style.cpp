#include "plugin/output/style.h"

#include "plugin/framework/run.h"
#include "plugin/framework/strings.h"
#include "plugin/output/outputs.h"

#include <qgslayermetadata.h>
#include <qgsmaplayer.h>
#include <qgsmaplayertemporalproperties.h>

#include <QColor>
#include <QDomDocument>

#include <algorithm>
#include <cmath>

namespace chs::plugin {
namespace {

using Attributes = std::initializer_list<std::pair<const char*, QString>>;

// Viridis (van der Walt and Smith, CC0) and four ColorBrewer schemes (Brewer, Apache 2.0).
QStringList coloursOf(Ramp ramp) {
    switch (ramp) {
    case Ramp::Spread:
        return {"#fff7ec", "#fdd49e", "#fc8d59", "#d7301f", "#7f0000"};
    case Ramp::Probability:
        return {"#f7fcf5", "#c7e9c0", "#74c476", "#238b45", "#00441b"};
    case Ramp::Exceedance:
        return {"#fff5f0", "#fcbba1", "#fb6a4a", "#cb181d", "#67000d"};
    case Ramp::Diverging:
        return {"#0571b0", "#92c5de", "#f7f7f7", "#f4a582", "#ca0020"};
    case Ramp::Value:
        break;
    }
    return {"#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"};
}

QString exact(double value) {
    return QString::number(value, 'g', 17);
}

QString channels(const QString& name) {
    const QColor colour(name);
    return QStringLiteral("%1,%2,%3,255").arg(colour.red()).arg(colour.green()).arg(colour.blue());
}

struct Span {
    double low = 0;
    double high = 1;

    [[nodiscard]] double at(double share) const { return std::lerp(low, high, share); }
    [[nodiscard]] int decimals() const { return std::clamp(2 - static_cast<int>(std::log10(high - low)), 0, 20); }
    [[nodiscard]] QString label(double share) const { return QString::number(at(share), 'f', decimals()); }
};

// The outer hundredths are left out, so that a few extremes do not take the whole ramp.
Span spanOf(Ramp ramp, std::vector<double> sample) {
    std::erase_if(sample, [](double value) { return !std::isfinite(value); });
    if (ramp == Ramp::Probability || ramp == Ramp::Exceedance || sample.empty()) {
        return {};
    }
    std::sort(sample.begin(), sample.end());
    Span span{sample[sample.size() / 100], sample[sample.size() - 1 - sample.size() / 100]};
    if (ramp == Ramp::Diverging) {
        span.high = std::max(std::abs(span.low), std::abs(span.high));
        span.low = -span.high;
    }
    if (!(span.high > span.low)) {
        span.high = span.low + (span.low == 0 ? 1 : 1e-3 * std::abs(span.low));
    }
    return span;
}

QDomElement child(QDomNode parent, const char* tag, Attributes attributes = {}) {
    QDomElement element = parent.ownerDocument().createElement(QLatin1String(tag));
    for (const auto& [name, value] : attributes) {
        element.setAttribute(QLatin1String(name), value);
    }
    return parent.appendChild(element).toElement();
}

void addOptions(const QDomElement& parent, Attributes options) {
    const QDomElement map = child(parent, "Option", {{"type", "Map"}});
    for (const auto& [name, value] : options) {
        child(map, "Option", {{"type", "QString"}, {"name", name}, {"value", value}});
    }
}

void addGradient(const QDomElement& parent, const QStringList& colours) {
    addOptions(child(parent, "colorramp", {{"type", "gradient"}, {"name", "[source]"}}),
               {{"color1", channels(colours[0])},
                {"color2", channels(colours[4])},
                {"stops", QStringLiteral("0.25;%1:0.5;%2:0.75;%3")
                              .arg(channels(colours[1]), channels(colours[2]), channels(colours[3]))}});
}

// QGIS upgrades a document from the version that it names.
QDomElement rootOf(QDomDocument& document) {
    return child(document, "qgis", {{"version", "3.22.0"}, {"styleCategories", "Symbology"}});
}

} // namespace

QByteArray rasterStyle(Ramp ramp, std::vector<double> sample, const QString& unit) {
    const Span span = spanOf(ramp, std::move(sample));
    const QString suffix = unit.isEmpty() ? QString() : QString(u' ' + unit);
    const QStringList colours = coloursOf(ramp);
    QDomDocument document(QStringLiteral("qgis"));
    const QDomElement renderer = child(child(rootOf(document), "pipe"), "rasterrenderer",
                                       {{"type", "singlebandpseudocolor"},
                                        {"band", "1"},
                                        {"opacity", "1"},
                                        {"alphaBand", "-1"},
                                        {"classificationMin", exact(span.low)},
                                        {"classificationMax", exact(span.high)}});
    const QDomElement shader = child(child(renderer, "rastershader"), "colorrampshader",
                                     {{"colorRampType", "INTERPOLATED"},
                                      {"classificationMode", "1"},
                                      {"clip", "0"},
                                      {"labelPrecision", QString::number(span.decimals())},
                                      {"minimumValue", exact(span.low)},
                                      {"maximumValue", exact(span.high)}});
    addGradient(shader, colours);
    for (int k = 0; k < colours.size(); ++k) {
        child(shader, "item",
              {{"value", exact(span.at(k / 4.0))},
               {"label", span.label(k / 4.0) + suffix},
               {"color", colours[k]},
               {"alpha", "255"}});
    }
    const QDomElement format = child(
        child(shader, "rampLegendSettings", {{"useContinuousLegend", "1"}, {"orientation", "2"}, {"suffix", suffix}}),
        "numericFormat", {{"id", "basic"}});
    addOptions(format, {{"decimals", QString::number(span.decimals())}});
    return document.toByteArray();
}

QByteArray colourStyle(const std::array<Channel, 3>& picture) {
    QDomDocument document(QStringLiteral("qgis"));
    QDomElement renderer = child(child(rootOf(document), "pipe"), "rasterrenderer",
                                 {{"type", "multibandcolor"}, {"opacity", "1"}, {"alphaBand", "-1"}});
    const std::array<QByteArray, 3> colours{"red", "green", "blue"};
    for (std::size_t k = 0; k < colours.size(); ++k) {
        const Channel& channel = picture.at(k);
        const Span span = channel.sample.empty() ? Span{0, 255} : spanOf(Ramp::Value, channel.sample);
        renderer.setAttribute(QString::fromLatin1(colours.at(k) + "Band"), channel.band);
        const QDomElement stretch = child(renderer, QByteArray(colours.at(k) + "ContrastEnhancement").constData());
        for (const auto& [tag, text] : Attributes{{"minValue", exact(span.low)},
                                                  {"maxValue", exact(span.high)},
                                                  {"algorithm", "StretchToMinimumMaximum"}}) {
            child(stretch, tag).appendChild(document.createTextNode(text));
        }
    }
    return document.toByteArray();
}

QByteArray classStyle(const std::vector<LegendEntry>& legend) {
    QDomDocument document(QStringLiteral("qgis"));
    const QDomElement palette =
        child(child(child(rootOf(document), "pipe"), "rasterrenderer",
                    {{"type", "paletted"}, {"band", "1"}, {"opacity", "1"}, {"alphaBand", "-1"}}),
              "colorPalette");
    for (const LegendEntry& entry : legend) {
        child(palette, "paletteEntry",
              {{"value", exact(entry.code)}, {"label", entry.name}, {"color", entry.colour}, {"alpha", "255"}});
    }
    return document.toByteArray();
}

QByteArray vectorStyle(Ramp ramp, std::vector<double> sample, const QString& field, int dimension) {
    std::erase_if(sample, [](double value) { return !std::isfinite(value); });
    const Span span = spanOf(ramp, sample);
    sample.insert(sample.end(), {span.low, span.high});
    const auto [least, most] = std::minmax_element(sample.begin(), sample.end());
    const QStringList colours = coloursOf(ramp);
    QDomDocument document(QStringLiteral("qgis"));
    const QDomElement renderer =
        child(rootOf(document), "renderer-v2",
              {{"type", "graduatedSymbol"}, {"attr", field}, {"graduatedMethod", "GraduatedColor"}});
    const QDomElement ranges = child(renderer, "ranges");
    const QDomElement symbols = child(renderer, "symbols");
    for (int k = 0; k < colours.size(); ++k) {
        const QString from = span.label(k / 5.0);
        const QString to = span.label((k + 1) / 5.0);
        // The outer classes reach a little further, since a text format rounds the values.
        const double slack = 1e-6 * (span.high - span.low);
        child(ranges, "range",
              {{"symbol", QString::number(k)},
               {"render", "true"},
               {"lower", exact(k == 0 ? *least - slack : span.at(k / 5.0))},
               {"upper", exact(k == 4 ? *most + slack : span.at((k + 1) / 5.0))},
               {"label", k == 0 ? qtr("up to %1", to) : (k == 4 ? qtr("over %1", from) : qtr("%1 to %2", from, to))}});
        const QDomElement symbol =
            child(symbols, "symbol",
                  {{"name", QString::number(k)}, {"type", QStringList{"marker", "line", "fill"}.value(dimension)}});
        const QString colour = channels(colours[k]);
        const QDomElement layer = child(
            symbol, "layer", {{"class", QStringList{"SimpleMarker", "SimpleLine", "SimpleFill"}.value(dimension)}});
        if (dimension == 1) {
            addOptions(layer, {{"line_color", colour}, {"line_width", "0.8"}});
        } else {
            addOptions(layer, {{"color", colour}, {"outline_color", "60,60,60,255"}, {"outline_width", "0.1"}});
        }
    }
    addGradient(renderer, colours);
    return document.toByteArray();
}

QByteArray markerStyle() {
    QDomDocument document(QStringLiteral("qgis"));
    const QDomElement symbols = child(child(rootOf(document), "renderer-v2", {{"type", "singleSymbol"}}), "symbols");
    addOptions(
        child(child(symbols, "symbol", {{"name", "0"}, {"type", "marker"}}), "layer", {{"class", "SimpleMarker"}}),
        {{"name", "diamond"}, {"size", "4"}, {"color", "0,200,255,255"}, {"outline_color", "0,0,0,255"}});
    return document.toByteArray();
}

QStringList provenance(const Run& run, QStringList history) {
    return history << run.record().command << softwareVersions();
}

void presentLayer(Run& run, const char* output, const Presentation& presentation) {
    QgsLayerMetadata metadata;
    metadata.setTitle(presentation.title);
    metadata.setType(QStringLiteral("dataset"));
    metadata.setAbstract(qtr("Made by '%1' of the Change of Support plugin.", run.algorithm().displayName()));
    metadata.setHistory(provenance(run, presentation.history));
    metadata.setCrs(presentation.crs);
    QDomDocument document(QStringLiteral("qgis"));
    QDomElement root = child(document, "qgis", {{"version", "3.22.0"}});
    metadata.writeMetadataXml(root, document);

    Outputs& outputs = run.outputs();
    std::map<QString, QByteArray> sidecars{{QStringLiteral("qmd"), document.toByteArray()}};
    if (!presentation.style.isEmpty()) {
        sidecars[QStringLiteral("qml")] = presentation.style;
    }
    if (!presentation.layers.isEmpty()) {
        sidecars[QStringLiteral("qlr")] = presentation.layers;
    }
    outputs.writeSidecars(output, sidecars);
    outputs.present(output, presentation.title, presentation.group,
                    [metadata, style = presentation.style](QgsMapLayer& layer) {
                        layer.setMetadata(metadata);
                        QDomDocument parsed;
                        if (QString ignored; parsed.setContent(style)) {
                            layer.importNamedStyle(parsed, ignored, QgsMapLayer::Symbology);
                            if (!parsed.documentElement().firstChildElement(QStringLiteral("temporal")).isNull()) {
                                layer.temporalProperties()->readXml(parsed.documentElement(), QgsReadWriteContext());
                            }
                            layer.triggerRepaint();
                        }
                    });
}

} // namespace chs::plugin
