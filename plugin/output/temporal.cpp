#include "plugin/output/temporal.h"

#include <QDomDocument>
#include <QTimeZone>

namespace chs::plugin {
namespace {

QDomElement added(QDomNode parent, const char* tag,
                  std::initializer_list<std::pair<const char*, QString>> attributes = {}, const QString& text = {}) {
    QDomDocument document = parent.isDocument() ? parent.toDocument() : parent.ownerDocument();
    QDomElement element = document.createElement(QLatin1String(tag));
    for (const auto& [name, value] : attributes) {
        element.setAttribute(QLatin1String(name), value);
    }
    if (!text.isEmpty()) {
        element.appendChild(document.createTextNode(text));
    }
    return parent.appendChild(element).toElement();
}

QString isoText(double seconds) {
    return dateTimeOf(seconds).toString(Qt::ISODate);
}

// An instant is shown until the next. Both ends count as inside, so the last second is left out.
std::pair<QString, QString> shownFor(const std::vector<Time>& times, std::size_t k) {
    const double end = times[k].duration() > 0 || k + 1 == times.size() ? times[k].end : times[k + 1].start;
    return {isoText(times[k].start), isoText(std::max(end - 1, times[k].start))};
}

QDomElement addFixedRange(const QDomElement& parent, const char* mode, const QString& start, const QString& end) {
    const QDomElement temporal = added(parent, "temporal", {{"enabled", "1"}, {"mode", mode}, {"fetchMode", "0"}});
    const QDomElement range = added(temporal, "fixedRange");
    added(range, "start", {}, start);
    added(range, "end", {}, end);
    return temporal;
}

void addBandTimes(const QDomElement& parent, const std::vector<Time>& times) {
    const QDomElement temporal = addFixedRange(parent, playsBands ? "3" : "0", shownFor(times, 0).first,
                                               shownFor(times, times.size() - 1).second);
    const QDomElement ranges = added(temporal, "ranges");
    for (std::size_t k = 0; playsBands && k < times.size(); ++k) {
        const auto [start, end] = shownFor(times, k);
        added(ranges, "range",
              {{"band", QString::number(k + 1)},
               {"begin", start},
               {"end", end},
               {"includeBeginning", "1"},
               {"includeEnd", "1"}});
    }
}

QDomDocument parsed(const QByteArray& style) {
    QDomDocument document;
    document.setContent(style);
    return document;
}

} // namespace

QDateTime dateTimeOf(double seconds) {
    return QDateTime::fromSecsSinceEpoch(static_cast<qint64>(seconds), QTimeZone::utc()).toUTC();
}

QByteArray withBandTimes(const QByteArray& style, const std::vector<Time>& times) {
    const QDomDocument document = parsed(style);
    addBandTimes(document.documentElement(), times);
    return document.toByteArray();
}

QByteArray withTimeFields(const QByteArray& style, const QString& start, const QString& end) {
    const QDomDocument document = parsed(style);
    added(document.documentElement(), "temporal",
          {{"enabled", "1"}, {"mode", "2"}, {"limitMode", "0"}, {"startField", start}, {"endField", end}});
    return document.toByteArray();
}

QByteArray layersForBands(const QString& fileName, const QString& title, const QgsCoordinateReferenceSystem& crs,
                          const QByteArray& style, const std::vector<Time>& times) {
    const QDomElement pipe = parsed(style).documentElement().firstChildElement(QStringLiteral("pipe"));
    QDomDocument document(QStringLiteral("qgis-layer-definition"));
    const QDomElement root = added(document, "qlr");
    const QDomElement group = added(added(root, "layer-tree-group"), "layer-tree-group",
                                    {{"name", title}, {"checked", "Qt::Checked"}, {"expanded", "0"}});
    const QDomElement layers = added(root, "maplayers");
    for (std::size_t k = 0; k < (playsBands ? 1 : times.size()); ++k) {
        const QString id = QStringLiteral("changeofsupport_band_%1").arg(k + 1);
        const QString name = playsBands ? title : QString::fromStdString(times[k].name);
        added(group, "layer-tree-layer",
              {{"id", id}, {"name", name}, {"checked", "Qt::Checked"}, {"expanded", "0"}, {"providerKey", "gdal"}});
        QDomElement layer = added(layers, "maplayer", {{"type", "raster"}});
        added(layer, "id", {}, id);
        added(layer, "datasource", {}, "./" + fileName);
        added(layer, "layername", {}, name);
        added(layer, "provider", {}, QStringLiteral("gdal"));
        QDomElement system = added(layer, "srs");
        crs.writeXml(system, document);
        if (playsBands) {
            addBandTimes(layer, times);
        } else {
            const auto [start, end] = shownFor(times, k);
            addFixedRange(layer, "0", start, end);
        }
        layer.appendChild(document.importNode(pipe, true))
            .firstChildElement(QStringLiteral("rasterrenderer"))
            .setAttribute(QStringLiteral("band"), static_cast<int>(k + 1));
    }
    return document.toByteArray();
}

} // namespace chs::plugin
