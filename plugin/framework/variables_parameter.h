// The parameter that holds a variable table.
#pragma once

#include <qgsapplication.h>
#include <qgsprocessingparameters.h>
#include <qgsprocessingregistry.h>
#include <qgsprocessingutils.h>

namespace chs::plugin {

/// A matrix in all but its widget. QGIS picks widgets by type alone, so this goes by a type of its own wherever the
/// desktop library has registered the editor, and is a stock matrix everywhere else.
class VariablesParameter final : public QgsProcessingParameterMatrix {
public:
    using QgsProcessingParameterMatrix::QgsProcessingParameterMatrix;

    static QString editorType() { return QStringLiteral("changeofsupport_variables"); }

    [[nodiscard]] QString type() const override {
        const bool hasEditor = QgsApplication::processingRegistry()->parameterType(editorType()) != nullptr;
        return hasEditor ? editorType() : typeName();
    }

    [[nodiscard]] QgsProcessingParameterDefinition* clone() const override { return new VariablesParameter(*this); }

    /// A model that copies this parameter as an input must open without the editor too.
    [[nodiscard]] QVariantMap toVariantMap() const override {
        QVariantMap map = QgsProcessingParameterMatrix::toVariantMap();
        map.insert(QStringLiteral("parameter_type"), typeName());
        return map;
    }

    /// The history and saved batches keep this. The stock version splits text at every comma and reads 007 as 7.
    QString valueAsPythonString(const QVariant& value, QgsProcessingContext& /*context*/) const override {
        return QgsProcessingUtils::variantToPythonLiteral(value);
    }
};

} // namespace chs::plugin
