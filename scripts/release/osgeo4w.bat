@echo off
rem Builds and tries the zip for a QGIS of OSGeo4W. It has not been run.
rem Run it from the project's root, in an "x64 Native Tools" prompt of Visual Studio 2022:
rem
rem   scripts\release\osgeo4w.bat qgis-ltr      or      scripts\release\osgeo4w.bat qgis
setlocal
set "package=%~1"
set "root=%CD%\build\osgeo4w"
set "site=https://download.osgeo.org/osgeo4w/v2"

mkdir build 2>nul
curl --fail --location --output build\osgeo4w-setup.exe %site%/osgeo4w-setup.exe || exit /b 1
rem The package that ends in -deps brings all that QGIS itself is built with, for whichever Qt it uses.
start "" /wait build\osgeo4w-setup.exe --quiet-mode --autoaccept --no-shortcuts --arch x86_64 --only-site -s %site% ^
  --root "%root%" -l "%CD%\build\osgeo4w-cache" -P %package% -P %package%-devel -P %package%-deps -P python3-numpy
if not exist "%root%\apps\%package%\include\qgsconfig.h" (
  echo OSGeo4W did not install %package%-devel.
  type "%root%\var\log\setup.log"
  exit /b 1
)

rem The CMake files of OSGeo4W need OSGEO4W_ROOT, and Qt's tools need its DLLs. Its script also empties the path.
set "tools=%PATH%"
call "%root%\bin\o4w_env.bat"
set qt=5
if exist "%root%\apps\%package%\python\PyQt6" set qt=6
if %qt%==6 call "%root%\bin\qt6_env.bat"
set "PATH=%PATH%;%tools%"
rem CMake would take a MinGW that is on the path, whose libraries do not load into this QGIS.
set CC=cl
set CXX=cl
set "prefix=%root:\=/%"
"%root%\bin\python.exe" scripts\release\build.py windows "%root%\bin\%package%-bin.exe" -DCHS_QT=%qt% ^
  "-DCMAKE_PREFIX_PATH=%prefix%/apps/%package%;%prefix%/apps/Qt%qt%;%prefix%"
exit /b %ERRORLEVEL%
