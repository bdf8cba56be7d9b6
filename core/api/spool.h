// The values of a long stack, kept in a temporary file so that memory does not grow with its dates.
#pragma once

#include <filesystem>
#include <fstream>
#include <mutex>
#include <span>
#include <vector>

namespace chs {

/// It is filled once, in order, and may then be read by any thread. Throws InputError if the disk fails it.
class Spool {
public:
    /// A stack with more values than this is worth a spool, and is handled in parts of this size.
    static constexpr std::size_t partSize = std::size_t{1} << 21U;

    Spool();
    Spool(const Spool&) = delete;
    Spool& operator=(const Spool&) = delete;
    Spool(Spool&&) = delete;
    Spool& operator=(Spool&&) = delete;
    ~Spool();

    void append(std::span<const double> values);
    [[nodiscard]] std::size_t size() const { return mSize; }
    [[nodiscard]] std::vector<double> read(std::size_t first, std::size_t count) const;

private:
    void check() const;

    /// Empty once the file has been unlinked.
    std::filesystem::path mPath;
    mutable std::fstream mFile;
    mutable std::mutex mMutex;
    std::size_t mSize = 0;
};

} // namespace chs
