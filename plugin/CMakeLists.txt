# The Processing provider. It links no qgis_gui, so that qgis_process can load it.
include(find_qgis.cmake)
set(CHS_PLUGIN_DIR ${PROJECT_BINARY_DIR}/plugins/changeofsupport)

file(GLOB sources CONFIGURE_DEPENDS algorithms/*.cpp framework/*.cpp input/*.cpp output/*.cpp)
add_library(chs_provider STATIC provider.cpp ${sources})
target_link_libraries(chs_provider PUBLIC chs_core QGIS::Core)
target_compile_definitions(chs_provider PUBLIC CHS_VERSION="${PROJECT_VERSION}")
target_precompile_headers(chs_provider PRIVATE precompiled.h)
chs_glue(chs_provider)

add_library(changeofsupport MODULE entry.cpp)
target_link_libraries(changeofsupport PRIVATE chs_provider)
# The generator expression keeps multi-configuration generators from adding a subfolder.
set_target_properties(changeofsupport PROPERTIES LIBRARY_OUTPUT_DIRECTORY $<1:${CHS_PLUGIN_DIR}/native>)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  target_link_options(changeofsupport PRIVATE LINKER:--no-undefined)
endif()

add_subdirectory(gui)
include(package.cmake)
