# For packagers and for C and C++ projects. pip does not use this file.
cmake_minimum_required(VERSION 3.18)

file(STRINGS ggxf_proj/version.py version REGEX "^__version__")
string(REGEX MATCH "[0-9]+(\\.[0-9]+)*" version "${version}")
project(ggxf-proj VERSION ${version} LANGUAGES NONE)

include(cmake/GgxfProj.cmake)
if(NOT CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  return() # Added to another project, which wants only ggxf_proj_add_model().
endif()

set(example "${PROJECT_SOURCE_DIR}/examples/vale-geoid.yaml")
set(GGXF_FILES "${example}" CACHE STRING "The GGXF files to convert, separated by semicolons")
set(GGXF_OPTIONS "" CACHE STRING "Options of 'ggxf-proj convert', separated by semicolons")

enable_testing()
foreach(file IN LISTS GGXF_FILES)
  get_filename_component(name "${file}" NAME_WLE)
  string(REGEX REPLACE "[^A-Za-z0-9_.-]+" "_" name "${name}")
  string(REGEX REPLACE "^[_.-]+|[_.-]+$" "" name "${name}")
  if(name STREQUAL "")
    string(SHA256 name "${file}")
    string(SUBSTRING "model_${name}" 0 14 name)
  endif()
  ggxf_proj_add_model("${name}" FILE "${file}" OPTIONS ${GGXF_OPTIONS})
endforeach()

include(CheckLanguage)
check_language(C)
find_path(PROJ_INCLUDE_DIR proj.h)
if(CMAKE_C_COMPILER AND PROJ_INCLUDE_DIR)
  enable_language(C)
  find_library(PROJ_LIBRARY proj REQUIRED)
  ggxf_proj_add_model(c-example FILE "${example}" NO_INSTALL)
  add_executable(check_point examples/c/check_point.c)
  target_include_directories(check_point PRIVATE "${PROJ_INCLUDE_DIR}")
  target_link_libraries(check_point PRIVATE "${PROJ_LIBRARY}")
  add_test(NAME c-api COMMAND check_point "${c-example_BUNDLE_DIR}" c-example.pipeline)
else()
  message(STATUS "The C example is left out: it needs a C compiler and proj.h")
endif()

install(FILES cmake/GgxfProj.cmake DESTINATION share/cmake/GgxfProj RENAME GgxfProjConfig.cmake)

set(CPACK_GENERATOR TGZ)
set(CPACK_PACKAGE_FILE_NAME "ggxf-proj-models-${PROJECT_VERSION}")
include(CPack)
