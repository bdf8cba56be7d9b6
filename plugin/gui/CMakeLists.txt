# The desktop half: wraps the ui widgets for Processing's dialogs. qgis_process never loads it.
if(QGIS_BUILD_DIR)
  find_library(QGIS_GUI_LIBRARY qgis_gui PATHS ${QGIS_BUILD_DIR}/output/lib NO_DEFAULT_PATH)
else()
  find_library(QGIS_GUI_LIBRARY qgis_gui REQUIRED)
endif()

add_library(chs_gui OBJECT entry.cpp layer_info.cpp series_info.cpp variables_wrapper.cpp ../input/band_times.cpp
                           ../input/cf_missing.cpp ../input/cf_variable.cpp ../input/netcdf_arrays.cpp
                           ../input/stamps.cpp)
target_link_libraries(chs_gui PUBLIC chs_ui QGIS::Core)
set_target_properties(chs_gui PROPERTIES UNITY_BUILD ${CHS_UNITY})
chs_glue(chs_gui)
# A header of QGIS 3.22 includes this one by its place in the sources, though headers are installed in one flat folder.
file(CONFIGURE OUTPUT include/processing/models/qgsprocessingmodelchildparametersource.h
     CONTENT "#include <qgsprocessingmodelchildparametersource.h>\n")
target_include_directories(chs_gui SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/include)
if(QGIS_BUILD_DIR)
  target_include_directories(chs_gui SYSTEM PRIVATE ${QGIS_SOURCE_DIR}/src/gui ${QGIS_SOURCE_DIR}/src/gui/processing
                                                    ${QGIS_BUILD_DIR}/src/gui)
endif()

if(NOT QGIS_GUI_LIBRARY)
  # A QGIS tree built without its GUI lacks this generated header; with it the wrapper can still be compiled.
  message(STATUS "No qgis_gui: the table editor is compiled but not linked")
  file(CONFIGURE OUTPUT include/qgis_gui.h CONTENT "#define GUI_EXPORT\n")
  return()
endif()

add_library(changeofsupport_gui MODULE)
target_link_libraries(changeofsupport_gui PRIVATE chs_gui ${QGIS_GUI_LIBRARY})
set_target_properties(changeofsupport_gui PROPERTIES LIBRARY_OUTPUT_DIRECTORY $<1:${CHS_PLUGIN_DIR}/native>)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  target_link_options(changeofsupport_gui PRIVATE LINKER:--no-undefined)
endif()
