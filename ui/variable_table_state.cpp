#include "ui/variable_table_state.h"

#include "core/api/errors.h"

#include <algorithm>

namespace chs::ui {
namespace {

int positionOf(const std::vector<LayerInfo>& layers, const QString& id) {
    const auto found = std::find_if(layers.begin(), layers.end(), [&](const LayerInfo& l) { return l.id == id; });
    return found == layers.end() ? -1 : static_cast<int>(found - layers.begin());
}

/// Where the rows of the layer at `position` belong once the list has changed; -1 for nowhere.
int followed(int position, const std::vector<LayerInfo>& before, const std::vector<LayerInfo>& after) {
    const int moved = positionOf(after, before[position].id);
    const bool replaced = moved < 0 && before.size() == after.size() && positionOf(before, after[position].id) < 0;
    return replaced ? position : moved;
}

} // namespace

void VariableTableState::setValue(const QVariant& value) {
    store(value);
    emit reset();
}

void VariableTableState::store(const QVariant& value) {
    try {
        mError.clear();
        mStored = parseVariableTable(value);
    } catch (const InputError& error) {
        mStored.clear();
        mError = QString::fromUtf8(error.what());
    }
    const QVariant kept = mStored.empty() && mError.isEmpty() ? QVariant() : value;
    if (kept != mValue) {
        mValue = kept;
        emit valueChanged();
    }
}

void VariableTableState::setLayers(std::vector<LayerInfo> layers) {
    if (layers == mLayers) {
        return;
    }
    std::vector<VariableRow> kept;
    std::vector<int> oldOrder;
    std::vector<std::pair<int, VariableRow>> placed;
    bool moved = false;
    for (VariableRow row : mStored) {
        const int before = layerOf(row);
        const int after = before < 0 ? -1 : followed(before, mLayers, layers);
        moved = moved || after != before;
        if (before < 0) {
            kept.push_back(row);
        } else if (after >= 0) {
            row.layer = QString::number(after + 1);
            oldOrder.push_back(before);
            placed.emplace_back(after, row);
        }
    }
    mLayers = std::move(layers);
    if (moved) {
        // Dragging a layer to the top makes it the reference, unless the rows were given an order of their own.
        if (std::is_sorted(oldOrder.begin(), oldOrder.end())) {
            std::stable_sort(placed.begin(), placed.end(),
                             [](const auto& a, const auto& b) { return a.first < b.first; });
        }
        for (auto entry = placed.rbegin(); entry != placed.rend(); ++entry) {
            kept.insert(kept.begin(), entry->second);
        }
        setRows(kept);
    }
    emit reset();
}

void VariableTableState::setFamily(const QString& family) {
    if (family != mFamily) {
        mFamily = family;
        emit reset();
    }
}

std::vector<VariableRow> VariableTableState::rows() const {
    std::vector<VariableRow> known;
    std::vector<VariableRow> strays;
    for (const VariableRow& row : mStored) {
        (layerOf(row) >= 0 ? known : strays).push_back(row);
    }
    std::vector<VariableRow> all;
    for (auto [layer, row] : assignRows(known, layerNames())) {
        row.layer = QString::number(layer + 1);
        all.push_back(row);
    }
    all.insert(all.end(), strays.begin(), strays.end());
    return all;
}

void VariableTableState::setRows(const std::vector<VariableRow>& rows) {
    bool allDefault = rows.size() <= mLayers.size();
    for (std::size_t i = 0; i < rows.size(); ++i) {
        allDefault = allDefault && rows[i] == VariableRow{QString::number(i + 1), {}, {}};
    }
    store(allDefault ? QVariant() : QVariant(variableTableCells(rows)));
}

int VariableTableState::layerOf(const VariableRow& row) const {
    try {
        // The other layers get default rows, so a column marks ours.
        const VariableRow marked{row.layer, QStringLiteral("marked"), {}};
        for (const auto& [layer, assigned] : assignRows({marked}, layerNames())) {
            if (assigned == marked) {
                return layer;
            }
        }
    } catch (const InputError&) {
        return -1;
    }
    return -1;
}

QStringList VariableTableState::layerNames() const {
    QStringList names;
    for (const LayerInfo& layer : mLayers) {
        names.append(layer.name);
    }
    return names;
}

} // namespace chs::ui
