#include "core/api/long_array.h"

#include "core/api/errors.h"
#include "core/api/machine.h"
#include "core/api/text.h"
#include "core/base/memory.h"

#include <cstdlib>
#include <filesystem>
#include <memory>
#include <new>

#ifdef _WIN32
#include <array>
#include <windows.h>
#else
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>
#endif

#ifdef __linux__
#include <linux/magic.h>
#include <sys/vfs.h>
#endif

namespace chs {
namespace {

// It lies ahead of each array.
struct alignas(64) RoomHeader {
    std::size_t mapped = 0; ///< The size of the file, or 0 in memory
};

void* roomIn(void* block, std::size_t mapped) {
    RoomHeader* header = std::construct_at(static_cast<RoomHeader*>(block), RoomHeader{mapped});
    return header + 1;
}

#ifdef _WIN32

// Null if the folder has no room. The view keeps the file, which goes with it even in a crash.
void* mapFile(const std::filesystem::path& folder, std::size_t bytes) {
    std::array<wchar_t, MAX_PATH> name{};
    if (GetTempFileNameW(folder.c_str(), L"chs", 0, name.data()) == 0) {
        return nullptr;
    }
    HANDLE file = CreateFileW(name.data(), GENERIC_READ | GENERIC_WRITE, 0, nullptr, CREATE_ALWAYS,
                              FILE_ATTRIBUTE_TEMPORARY | FILE_FLAG_DELETE_ON_CLOSE, nullptr);
    if (file == INVALID_HANDLE_VALUE) {
        DeleteFileW(name.data());
        return nullptr;
    }
    const unsigned long long size = bytes;
    HANDLE mapping = CreateFileMappingW(file, nullptr, PAGE_READWRITE, static_cast<DWORD>(size >> 32U),
                                        static_cast<DWORD>(size), nullptr);
    void* view = nullptr;
    if (mapping != nullptr) {
        view = MapViewOfFile(mapping, FILE_MAP_WRITE, 0, 0, bytes);
        CloseHandle(mapping);
    }
    CloseHandle(file);
    return view;
}

void unmapFile(void* view, std::size_t /*bytes*/) {
    UnmapViewOfFile(view);
}

#else

// A page that found the disk full would end the process, so all are claimed first.
bool claim(int file, std::size_t bytes) {
#ifdef __APPLE__
    fstore_t store{F_ALLOCATEALL, F_PEOFPOSMODE, 0, static_cast<off_t>(bytes), 0};
    return fcntl(file, F_PREALLOCATE, &store) == 0 && ftruncate(file, static_cast<off_t>(bytes)) == 0;
#else
    return posix_fallocate(file, 0, static_cast<off_t>(bytes)) == 0;
#endif
}

// Null if the folder has no room. The file has no name, so not even a crash leaves it behind.
void* mapFile(const std::filesystem::path& folder, std::size_t bytes) {
    std::string name = (folder / "changeofsupport-XXXXXX").string();
    const int file = mkstemp(name.data());
    if (file < 0) {
        return nullptr;
    }
    unlink(name.c_str());
    void* view = claim(file, bytes) ? mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0) : MAP_FAILED;
    close(file);
    return view == MAP_FAILED ? nullptr : view;
}

void unmapFile(void* view, std::size_t bytes) {
    munmap(view, bytes);
}

#endif

} // namespace

std::filesystem::path folderForLargeFiles() {
    std::error_code error;
    std::filesystem::path folder = std::filesystem::temp_directory_path(error);
#ifdef __linux__
    const auto inMemory = [](const char* path) {
        struct statfs volume {};
        return statfs(path, &volume) == 0 && volume.f_type == TMPFS_MAGIC;
    };
    // Debian 13 and Fedora keep /tmp in memory.
    if (folder == "/tmp" && inMemory("/tmp") && !inMemory("/var/tmp") && access("/var/tmp", W_OK) == 0) {
        folder = "/var/tmp";
    }
#endif
    return folder;
}

bool isLong(double bytes) {
    constexpr double page = 4096;
    if (bytes <= page) {
        return false;
    }
    const char* given = std::getenv("CHS_HELD_MB"); // NOLINT(concurrency-mt-unsafe): it only reads
    return bytes > 1e6 * (given != nullptr && *given != 0 ? static_cast<double>(std::strtol(given, nullptr, 10)) : 64);
}

void* takeRoom(std::size_t bytes) {
    const std::size_t whole = bytes + sizeof(RoomHeader);
    if (const auto size = static_cast<double>(bytes); isLong(size)) {
        const std::filesystem::path folder = folderForLargeFiles();
        if (void* view = folder.empty() ? nullptr : mapFile(folder, whole)) {
            return roomIn(view, whole);
        }
        // The tiles need the other half.
        if (2 * size > memoryLimitOr(0)) {
            throw InputError(tr("Large layers are kept in the system's temporary folder, which cannot take another %1 "
                                "GB. Free some space, or name another folder in the environment variable TMPDIR (TMP "
                                "on Windows).",
                                size / 1e9));
        }
    }
    return roomIn(::operator new (whole, std::align_val_t{alignof(RoomHeader)}), 0);
}

void returnRoom(void* room) noexcept {
    RoomHeader* header = static_cast<RoomHeader*>(room) - 1;
    if (header->mapped > 0) {
        unmapFile(header, header->mapped);
    } else {
        ::operator delete (header, std::align_val_t{alignof(RoomHeader)});
    }
}

} // namespace chs
