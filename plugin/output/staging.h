// The hidden folder in which an output is written, and the way from there to its place.
#pragma once

#include <QStringList>

#include <utility>
#include <vector>

namespace chs::plugin {

/// Moves files, and moves them all back unless told that the whole set is in place.
class Moves {
public:
    Moves() = default;
    Moves(const Moves&) = delete;
    Moves& operator=(const Moves&) = delete;
    Moves(Moves&&) = delete;
    Moves& operator=(Moves&&) = delete;
    ~Moves();

    /// `place` is the path that a refusal names.
    void move(const QString& from, const QString& to, const QString& place);
    /// Keeps a file that is about to be replaced.
    void backUp(const QString& file, const QString& copy);
    void keep() { mDone.clear(); }

private:
    std::vector<std::pair<QString, QString>> mDone;
};

/// Removes the folder, with whatever is still in it, at its end.
class Staging {
public:
    /// Refuses a destination in whose folder nothing can be written.
    explicit Staging(const QString& destination);
    Staging(const Staging&) = delete;
    Staging& operator=(const Staging&) = delete;
    Staging(Staging&&) = delete;
    Staging& operator=(Staging&&) = delete;
    ~Staging();

    /// Where to write the destination's file.
    [[nodiscard]] QString path() const { return mPath; }
    /// The names of all that has been written.
    [[nodiscard]] QStringList files() const;

    /// Moves every file but those `held` into place, and clears away what an earlier output left.
    void deliver(Moves& moves, const QStringList& held) const;
    void deliverFile(Moves& moves, const QString& name) const;

private:
    QString mDestination;
    QString mFolder;
    QString mPath;
};

} // namespace chs::plugin
