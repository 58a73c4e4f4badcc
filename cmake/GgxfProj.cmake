# ggxf_proj_add_model(<name> FILE <ggxf> [OPTIONS <option>...] [DEPENDS <data file>...]
#                     [DESTINATION <folder>] [NO_INSTALL])
#
# Builds the bundle <name>, adds the test verify-<name> in the system's PROJ, installs the bundle
# in share/proj, and sets <name>_BUNDLE_DIR. OPTIONS are those of 'ggxf-proj convert'.
include_guard(GLOBAL)

# Without the program, a source tree installs it into an environment in the build folder.
function(_ggxf_proj_find_program)
  find_program(GGXF_PROJ_EXECUTABLE ggxf-proj DOC "The ggxf-proj program")
  if(GGXF_PROJ_EXECUTABLE)
    return()
  endif()
  set(source "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/..")
  if(NOT EXISTS "${source}/pyproject.toml")
    message(FATAL_ERROR "ggxf-proj is not on the PATH: install it, or set GGXF_PROJ_EXECUTABLE")
  endif()
  find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)
  set(venv "${CMAKE_BINARY_DIR}/ggxf-proj-venv")
  message(STATUS "Installing ggxf-proj in ${venv}")
  execute_process(COMMAND "${Python3_EXECUTABLE}" -m venv "${venv}")
  find_program(GGXF_PROJ_PIP pip PATHS "${venv}/bin" "${venv}/Scripts" NO_DEFAULT_PATH REQUIRED)
  execute_process(COMMAND "${GGXF_PROJ_PIP}" install --quiet --editable "${source}")
  find_program(GGXF_PROJ_EXECUTABLE ggxf-proj
    PATHS "${venv}/bin" "${venv}/Scripts" NO_DEFAULT_PATH REQUIRED)
endfunction()

function(ggxf_proj_add_model name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "NO_INSTALL" "FILE;DESTINATION" "OPTIONS;DEPENDS")
  if(NOT arg_FILE OR arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "Usage: ggxf_proj_add_model(<name> FILE <ggxf> [OPTIONS <option>...])")
  endif()
  if(NOT arg_DESTINATION)
    set(arg_DESTINATION share/proj)
  endif()
  _ggxf_proj_find_program()
  get_filename_component(file "${arg_FILE}" ABSOLUTE)
  set(bundle "${CMAKE_CURRENT_BINARY_DIR}/bundles/${name}")
  add_custom_command(
    OUTPUT "${bundle}.stamp"
    COMMAND "${GGXF_PROJ_EXECUTABLE}" convert "${file}" -o "${bundle}" --name "${name}" --force
            ${arg_OPTIONS}
    COMMAND "${CMAKE_COMMAND}" -E touch "${bundle}.stamp"
    DEPENDS "${file}" "${GGXF_PROJ_EXECUTABLE}" ${arg_DEPENDS}
    COMMENT "Converting ${name}"
    VERBATIM)
  add_custom_target("bundle-${name}" ALL DEPENDS "${bundle}.stamp")
  add_test(NAME "verify-${name}"
    COMMAND "${GGXF_PROJ_EXECUTABLE}" verify "${file}" --bundle "${bundle}" --with cct
            ${arg_OPTIONS})
  if(NOT arg_NO_INSTALL)
    install(DIRECTORY "${bundle}/" DESTINATION "${arg_DESTINATION}")
  endif()
  set("${name}_BUNDLE_DIR" "${bundle}" PARENT_SCOPE)
endfunction()
