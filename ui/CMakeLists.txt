# Widgets that know nothing of QGIS, so that they can be built and tested with Qt alone.
find_package(Qt${CHS_QT} REQUIRED COMPONENTS Widgets)

file(GLOB sources CONFIGURE_DEPENDS *.cpp *.h)
add_library(chs_ui STATIC ${sources})
target_link_libraries(chs_ui PUBLIC chs_core Qt${CHS_QT}::Widgets)
set_target_properties(chs_ui PROPERTIES AUTOMOC ON UNITY_BUILD ${CHS_UNITY})
chs_glue(chs_ui)
