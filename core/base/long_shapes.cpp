#include "core/api/problem.h"
#include "core/api/text.h"
#include "core/base/memory.h"

#include <utility>

namespace chs {
namespace {

void moveNumbers(LongArray<double>& from, std::vector<double>& to) {
    const LongArray<double> numbers = std::exchange(from, {});
    to.insert(to.end(), numbers.begin(), numbers.end());
}

} // namespace

void LongShapes::add(const Shape& shape, long long id) {
    mEntries.push_back({mPartEnds.size(), id, static_cast<int>(shape.parts.size()), shape.kind});
    for (const std::vector<Point>& part : shape.parts) {
        mVertices.insert(mVertices.end(), part.begin(), part.end());
        mPartEnds.push_back(mVertices.size());
    }
}

const Shape& LongShapes::at(std::size_t i, Shape& scratch) const {
    const Entry& entry = mEntries[i];
    scratch.kind = entry.kind;
    scratch.parts.resize(entry.parts);
    std::size_t next = entry.firstPart;
    for (std::vector<Point>& part : scratch.parts) {
        part.assign(mVertices.data() + (next > 0 ? mPartEnds[next - 1] : 0), mVertices.data() + mPartEnds[next]);
        ++next;
    }
    return scratch;
}

double LongShapes::heldBytes() const {
    return bytesInShape * static_cast<double>(size()) + static_cast<double>(sizeof(Point) * mVertices.size());
}

long long ShapeReader::id(std::size_t i) const {
    return mVariable.longShapes    ? mVariable.longShapes->id(i)
           : mVariable.ids.empty() ? static_cast<long long>(i) + 1
                                   : mVariable.ids.at(i);
}

Box boundsOf(const Variable& variable) {
    Box box = variable.grid ? variable.grid->bounds() : Box();
    ShapeReader shapes(variable);
    for (std::size_t i = 0; i < shapes.size(); ++i) {
        box.include(shapes[i].bounds());
    }
    return box;
}

std::vector<Shape> heldShapes(const Variable& variable) {
    if (!variable.longShapes) {
        return variable.shapes;
    }
    // Whatever holds them works with a few copies.
    constexpr double copies = 4;
    ShapeReader reader(variable);
    requireMemory(copies * variable.longShapes->heldBytes(), memoryLimitOr(0),
                  tr("This job holds all %1 features of %2 at once. Filter the layer, or simplify them.", reader.size(),
                     variable.name));
    std::vector<Shape> shapes;
    shapes.reserve(reader.size());
    while (shapes.size() < reader.size()) {
        shapes.push_back(reader[shapes.size()]);
    }
    return shapes;
}

void holdInMemory(Variable& variable) {
    moveNumbers(variable.longValues, variable.values);
    moveNumbers(variable.longKnownSd, variable.knownSd);
    if (variable.longShapes) {
        variable.shapes = heldShapes(variable);
        variable.ids.clear();
        while (variable.ids.size() < variable.shapes.size()) {
            variable.ids.push_back(variable.longShapes->id(variable.ids.size()));
        }
        variable.longShapes.reset();
    }
}

void holdInMemory(Response& response) {
    holdInMemory(static_cast<Variable&>(response));
    moveNumbers(response.longSizes, response.sizes);
}

void setShapes(Variable& variable, std::size_t count, const std::function<Shape(std::size_t)>& shapeAt) {
    std::vector<Shape> held;
    const auto packed =
        isLong(LongShapes::bytesInShape * static_cast<double>(count)) ? std::make_shared<LongShapes>() : nullptr;
    for (std::size_t i = 0; i < count; ++i) {
        packed ? packed->add(shapeAt(i), static_cast<long long>(i) + 1) : held.push_back(shapeAt(i));
    }
    variable.shapes = std::move(held);
    variable.longShapes = packed;
}

} // namespace chs
