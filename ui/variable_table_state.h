// A variable table together with the layers that it refers to.
#pragma once

#include "core/api/variable_table.h"

#include <QObject>

#include <functional>

namespace chs::ui {

/// A field or band.
struct ColumnInfo {
    QString value; ///< As the table's second cell holds it
    QString label;
    QString reference; ///< As an option such as `sd` refers to it

    bool operator==(const ColumnInfo&) const = default;
};

/// Finds the span of one of a layer's series under a row's options. It plays no part in comparisons.
struct SpanFinder : std::function<QString(const QString& series, const VariableOptions&)> {
    using function::function;

    bool operator==(const SpanFinder& /*other*/) const { return true; }
};

/// What the editor knows of a layer.
struct LayerInfo {
    enum class Kind { Unknown, Raster, Features, Table };

    QString id; ///< Tells the layer from others when the list is reordered
    QString name;
    QString support; ///< Such as "32 × 32 cells of 228 m"
    /// Empty if they cannot be known yet, as for the output of a model's earlier step. They are then typed.
    std::vector<ColumnInfo> columns;
    /// The column that a run takes if none is named; empty if a run would ask for one.
    QString defaultColumn;
    Kind kind = Kind::Unknown;
    /// The fields that could date its rows, and "all" if its bands or fields make a series.
    QStringList series = {};
    /// Set if there are any.
    SpanFinder spanOf = {};

    bool operator==(const LayerInfo&) const = default;
};

/// Holds the value. Whatever a script gave is handed back untouched until it is edited, even if it cannot be read.
class VariableTableState : public QObject {
    Q_OBJECT

public:
    explicit VariableTableState(Role role, QObject* parent = nullptr) : QObject(parent), mRole(role) {}

    [[nodiscard]] Role role() const { return mRole; }

    /// The flat list of cells that scripts pass; null while every layer has its default row.
    [[nodiscard]] QVariant value() const { return mValue; }
    void setValue(const QVariant& value);

    [[nodiscard]] const std::vector<LayerInfo>& layers() const { return mLayers; }
    /// Rows follow their layers to new positions. Those of a removed layer go, unless a new layer took its place.
    void setLayers(std::vector<LayerInfo> layers);

    /// The kind of data chosen for the run, as the option `family` names it.
    [[nodiscard]] QString family() const { return mFamily; }
    void setFamily(const QString& family);

    /// The rows as a run would use them, default rows included; those that name no chosen layer come last.
    [[nodiscard]] std::vector<VariableRow> rows() const;
    void setRows(const std::vector<VariableRow>& rows);

    /// The position from 0 of the row's layer, or -1 if it names none of them.
    [[nodiscard]] int layerOf(const VariableRow& row) const;
    /// Why the value cannot be read as a table, if it cannot.
    [[nodiscard]] QString error() const { return mError; }

signals:
    void valueChanged();
    /// The rows, or what they refer to, changed other than through setRows().
    void reset();

private:
    [[nodiscard]] QStringList layerNames() const;
    void store(const QVariant& value);

    Role mRole;
    QVariant mValue;
    std::vector<VariableRow> mStored;
    QString mError;
    std::vector<LayerInfo> mLayers;
    QString mFamily = QStringLiteral("continuous");
};

} // namespace chs::ui
