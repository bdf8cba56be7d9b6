// Named arrays, and the one description of each part of a model that both writes and reads them.
#pragma once

#include "core/geometry/surface.h"
#include "core/math/lattice.h"
#include "core/stats/hyper.h"

#include <bit>
#include <cstring>
#include <map>
#include <memory>
#include <stdexcept>

namespace chs {

struct Array {
    using Bytes = std::basic_string<char, std::char_traits<char>, LongAllocator<char>>;

    std::string type; ///< text, int32, uint64, float32 or float64
    Bytes bytes;      ///< Little-endian
};
using Archive = std::map<std::string, Array>;

/// The archive is not a whole and consistent model.
class Damaged : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

static_assert(std::endian::native == std::endian::little, "Model files are little-endian");

template <typename T> constexpr const char* typeName() {
    if constexpr (std::is_floating_point_v<T>) {
        return sizeof(T) == 8 ? "float64" : "float32";
    } else {
        return sizeof(T) == 8 ? "uint64" : sizeof(T) == 4 ? "int32" : "text";
    }
}

/// Moves each value from a model to an archive, or back. A model that is being written is never changed.
class Serialiser {
public:
    Serialiser(Archive* to, const Archive* from, std::string path) : mTo(to), mFrom(from), mPath(std::move(path)) {}

    [[nodiscard]] bool reading() const { return mFrom != nullptr; }
    /// True if the archive that is being read has no such array.
    [[nodiscard]] bool lacks(const std::string& name) const { return reading() && !mFrom->contains(mPath + name); }
    [[nodiscard]] Serialiser in(const std::string& name) const { return {mTo, mFrom, mPath + name + "/"}; }

    /// Any contiguous container of numbers.
    template <typename Container> void array(const std::string& name, Container& values) const {
        using T = std::remove_reference_t<decltype(*values.data())>;
        if (!reading()) {
            Array& array = (*mTo)[mPath + name];
            array = {typeName<T>(), Array::Bytes(values.size() * sizeof(T), '\0')};
            copy(array.bytes.data(), values.data(), array.bytes.size());
            return;
        }
        const auto found = mFrom->find(mPath + name);
        if (found == mFrom->end() || found->second.type != typeName<T>() ||
            found->second.bytes.size() % sizeof(T) != 0) {
            throw Damaged(mPath + name);
        }
        values.resize(found->second.bytes.size() / sizeof(T));
        copy(values.data(), found->second.bytes.data(), found->second.bytes.size());
    }

    /// Values of one type, in one array.
    template <typename T, typename... Rest> void values(const std::string& name, T& first, Rest&... rest) const {
        using Stored = std::conditional_t<std::is_enum_v<T> || std::is_same_v<T, bool>, int, T>;
        std::vector<Stored> all{static_cast<Stored>(first), static_cast<Stored>(rest)...};
        array(name, all);
        require(all.size() == 1 + sizeof...(rest), name);
        if (reading()) {
            auto next = all.begin();
            first = static_cast<T>(*next++);
            ((rest = static_cast<Rest>(*next++)), ...);
        }
    }

    template <typename Dense> void matrix(const std::string& name, Dense& values) const {
        std::vector<typename Dense::Scalar> flat(values.data(), values.data() + values.size());
        int rows = static_cast<int>(values.rows());
        int columns = static_cast<int>(values.cols());
        this->values(name + "_shape", rows, columns);
        array(name, flat);
        require(rows >= 0 && columns >= 0 && columns < 1000000 &&
                    Index{rows} * columns == static_cast<Index>(flat.size()),
                name);
        if (reading()) {
            values = Dense::Map(flat.data(), rows, columns);
        }
    }

    template <typename T, typename Visit>
    void list(const std::string& name, std::vector<T>& items, const Visit& visit) const {
        int count = countOf(items);
        values(name, count);
        if (reading()) {
            require(count >= 0 && static_cast<std::size_t>(count) <= mFrom->size(), name);
            items.resize(count);
        }
        for (int k = 0; k < count; ++k) {
            visit(in(name + "/" + std::to_string(k)), items[k]);
        }
    }

    template <typename T, typename Visit>
    void optional(const std::string& name, std::optional<T>& item, const Visit& visit) const {
        bool present = item.has_value();
        values(name, present);
        if (present) {
            visit(in(name), reading() ? item.emplace() : *item);
        }
    }

    template <typename T, typename Visit>
    void shared(const std::string& name, std::shared_ptr<const T>& item, const Visit& visit) const {
        bool present = item != nullptr;
        values(name, present);
        if (present && reading()) {
            item = std::make_shared<T>();
        }
        if (present) {
            visit(in(name), const_cast<T&>(*item));
        }
    }

    void points(const std::string& name, std::vector<Point>& all) const;

    void require(bool condition, const std::string& name) const {
        if (!condition) {
            throw Damaged(mPath + name);
        }
    }

private:
    static void copy(void* to, const void* from, std::size_t bytes) {
        if (bytes > 0) {
            std::memcpy(to, from, bytes);
        }
    }

    Archive* mTo;
    const Archive* mFrom;
    std::string mPath;
};

// Each also checks what it reads, and throws Damaged.
void serialiseText(const Serialiser& serialiser, std::string& value);
void serialiseGrid(const Serialiser& serialiser, Grid& value);
void serialiseSurface(const Serialiser& serialiser, Surface& value);
void serialiseLattice(const Serialiser& serialiser, Lattice& value);
void serialiseHyper(const Serialiser& serialiser, Hyper& value);

} // namespace chs
