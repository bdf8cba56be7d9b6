// One number for each support of a layer, however many there are.
#pragma once

#include "core/api/long_array.h"
#include "core/math/types.h"

#include <memory>

namespace chs {

/// Takes a Vector or a Column without a copy.
using Numbers = Eigen::Ref<const Vector>;

/// Used as a Vector is, but a long one lies in a file.
class Column : public Eigen::Map<Vector> {
public:
    Column() : Column(0) {}
    /// Leaves the values unset.
    explicit Column(Index size)
        : Map(size > 0 ? static_cast<double*>(takeRoom(size * sizeof(double))) : nullptr, size) {}
    template <typename Values> Column(const Eigen::DenseBase<Values>& values) : Column(values.size()) {
        Map::operator=(values);
    }
    Column(const Column& other) : Column(static_cast<const Map&>(other)) {}
    Column(Column&& other) noexcept : Map(nullptr, 0) { exchange(other); }
    ~Column() {
        if (data() != nullptr) {
            returnRoom(data());
        }
    }

    Column& operator=(const Column& other) {
        *this = static_cast<const Map&>(other);
        return *this;
    }
    Column& operator=(Column&& other) noexcept {
        exchange(other);
        return *this;
    }
    template <typename Values> Column& operator=(const Eigen::DenseBase<Values>& values) {
        if (values.size() == size()) {
            Map::operator=(values);
        } else {
            *this = Column(values);
        }
        return *this;
    }

    /// Leaves the values unset.
    void resize(Index size) { *this = Column(size); }

private:
    // This is how Eigen points a Map elsewhere.
    void exchange(Column& other) noexcept {
        const Map own = *this;
        std::construct_at<Map>(this, other);
        std::construct_at<Map>(&other, own);
    }
};

} // namespace chs
