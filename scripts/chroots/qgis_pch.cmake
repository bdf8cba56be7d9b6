# Injected into the QGIS build through CMAKE_PROJECT_qgis_INCLUDE. A precompiled header makes it several times quicker.
function(chs_precompile_qgis_core)
  set(text "#ifdef __cplusplus\n")
  foreach(header QtCore QPainter QDomDocument qgis.h qgsgeometry.h qgsproject.h qgsvectorlayer.h qgsrendercontext.h
                 qgsapplication.h qgssymbollayerutils.h)
    string(APPEND text "#include <${header}>\n")
  endforeach()
  file(CONFIGURE OUTPUT ${CMAKE_BINARY_DIR}/precompiled.h CONTENT "${text}#endif\n")
  target_precompile_headers(qgis_core PRIVATE ${CMAKE_BINARY_DIR}/precompiled.h)
  set_source_files_properties(${CMAKE_SOURCE_DIR}/src/core/pointcloud/qgspointcloudrequest.cpp
                              TARGET_DIRECTORY qgis_core PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
endfunction()
cmake_language(DEFER CALL chs_precompile_qgis_core)
