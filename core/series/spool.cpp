#include "core/api/spool.h"

#include "core/api/errors.h"
#include "core/api/machine.h"
#include "core/api/text.h"

#include <random>

namespace chs {

Spool::Spool() {
    std::error_code error;
    const std::filesystem::path folder = folderForLargeFiles();
    if (!folder.empty()) {
        std::random_device random;
        mPath = folder / ("changeofsupport-" + std::to_string(random()) + "-" + std::to_string(random()));
        mFile.open(mPath, std::ios::in | std::ios::out | std::ios::binary | std::ios::trunc);
    }
    if (!mFile.is_open()) {
        mFile.setstate(std::ios::failbit);
    }
    check();
    // Where an open file can be unlinked, not even a crash leaves it behind.
    if (std::filesystem::remove(mPath, error)) {
        mPath.clear();
    }
}

Spool::~Spool() {
    mFile.close();
    std::error_code ignored;
    std::filesystem::remove(mPath, ignored);
}

void Spool::append(std::span<const double> values) {
    const std::scoped_lock lock(mMutex);
    mFile.seekp(static_cast<std::streamoff>(mSize * sizeof(double)));
    mFile.write(reinterpret_cast<const char*>(values.data()), static_cast<std::streamsize>(values.size_bytes()));
    mFile.flush();
    check();
    mSize += values.size();
}

std::vector<double> Spool::read(std::size_t first, std::size_t count) const {
    std::vector<double> values(count);
    const std::scoped_lock lock(mMutex);
    mFile.seekg(static_cast<std::streamoff>(first * sizeof(double)));
    mFile.read(reinterpret_cast<char*>(values.data()), static_cast<std::streamsize>(count * sizeof(double)));
    check();
    return values;
}

void Spool::check() const {
    if (!mFile) {
        throw InputError(tr("A long series is kept in the system's temporary folder, which is full or cannot be used. "
                            "Free some space, or name another folder in the environment variable TMPDIR (TMP on "
                            "Windows)."));
    }
}

} // namespace chs
