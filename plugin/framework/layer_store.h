// Layers of values, which move from memory to a spool once they are many.
#pragma once

#include "core/api/long_array.h"
#include "core/api/spool.h"

#include <memory>
#include <utility>

namespace chs::plugin {

/// Copies share the spool, so fill it before making any.
class LayerStore {
public:
    void append(LongArray<double> layer) {
        if (size() == 0) {
            mHeld = std::move(layer);
            return;
        }
        if (!mSpool && mHeld.size() + layer.size() > Spool::partSize) {
            mSpool = std::make_shared<Spool>();
            mSpool->append(std::exchange(mHeld, {}));
        }
        if (mSpool) {
            mSpool->append(layer);
        } else {
            mHeld.insert(mHeld.end(), layer.begin(), layer.end());
        }
    }

    [[nodiscard]] std::size_t size() const { return mSpool ? mSpool->size() : mHeld.size(); }
    [[nodiscard]] std::vector<double> read(std::size_t first, std::size_t count) const {
        return mSpool ? mSpool->read(first, count) : std::vector(mHeld.data() + first, mHeld.data() + first + count);
    }

private:
    LongArray<double> mHeld;
    std::shared_ptr<Spool> mSpool;
};

} // namespace chs::plugin
