#include "core/model/term/term.h"

#include "core/model/term/constant.h"
#include "core/model/term/effect.h"
#include "core/model/term/field.h"

namespace chs {
namespace {

template <typename... Kinds> std::shared_ptr<Term> makeOneOf(const std::string& kind) {
    for (std::shared_ptr<Term> term : {std::shared_ptr<Term>(std::make_shared<Kinds>())...}) {
        if (kind == term->kind()) {
            return term;
        }
    }
    return nullptr;
}

} // namespace

std::shared_ptr<Term> makeTerm(const std::string& kind) {
    return makeOneOf<ResidualField, LatentPredictor, Constant, Effect>(kind);
}

std::string numbered(const std::string& name, int position) {
    return name + "[" + std::to_string(position + 1LL) + "]";
}

} // namespace chs
