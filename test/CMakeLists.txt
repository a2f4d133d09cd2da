pkg_check_modules(CMOCKA IMPORTED_TARGET cmocka)
# The distribution's Python has the distribution's pytest; one that is earlier in PATH may not.
find_program(SEALSHARK_PYTHON python3 HINTS /usr/bin)
if(NOT CMOCKA_FOUND OR NOT SEALSHARK_PYTHON)
  message(STATUS "Not building the tests, which need cmocka and Python; scripts/test installs them")
  return()
endif()

# The engine's tests compress the bodies that it is to decompress.
pkg_check_modules(COMPRESSORS REQUIRED IMPORTED_TARGET zlib libzstd libbrotlienc)
set(libraries engine ssp21_core bpsec_core dare_core PkgConfig::COMPRESSORS)

set(SEALSHARK_INTEROP_DIR "${PROJECT_SOURCE_DIR}/../shared/interop" CACHE PATH
  "Captures of other implementations, with their `check` program")
set(SEALSHARK_FAULTS_DIR "${PROJECT_SOURCE_DIR}/../shared/faults" CACHE PATH
  "Inputs with known faults, with their `check` program")

# Unit tests take each limit from both sides, so they run under a cap on memory and CPU time.
# A sanitizer reserves more memory than any cap allows, and an emulator takes ten times as long.
find_program(PRLIMIT prlimit)
if(PRLIMIT AND NOT CMAKE_C_FLAGS MATCHES "-fsanitize")
  set(capped "${PRLIMIT}" --data=3221225472
    --cpu=$<IF:$<BOOL:${CMAKE_CROSSCOMPILING}>,1200,120>)
endif()

add_custom_target(unit_tests)
file(GLOB sources CONFIGURE_DEPENDS unit/test_*.c)
foreach(source IN LISTS sources)
  get_filename_component(name "${source}" NAME_WE)
  add_executable(${name} "${source}")
  target_link_libraries(${name} PRIVATE ${libraries} PkgConfig::CMOCKA)
  if(name MATCHES "^test_cli_")
    target_link_libraries(${name} PRIVATE cli_core)
  endif()
  add_dependencies(unit_tests ${name})
  string(REGEX REPLACE "^test_" "unit/" title ${name})
  add_test(NAME ${title} COMMAND ${capped} ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:${name}>)
  set_tests_properties(${title} PROPERTIES
    ENVIRONMENT "SEALSHARK_INTEROP_DIR=${SEALSHARK_INTEROP_DIR}")
endforeach()

set(python "${SEALSHARK_PYTHON}" -B)

# Adds the cases of both folders, for the command and the plugins in `run_dir`. LAUNCHER goes before
# each test. The fault cases start tshark as a user does, so INTEROP_LAUNCHER is for the others.
function(add_shared_cases run_dir)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "LAUNCHER;INTEROP_LAUNCHER;INTEROP_OPTIONS")
  set(if_present ${arg_LAUNCHER} "${PROJECT_SOURCE_DIR}/test/interop")
  foreach(suite ssp21 ssp21-field bpsec bpsec-cose bpsec-field dare dare-field)
    set(chosen "")
    if(suite STREQUAL "bpsec-cose" AND GCRYPT_VERSION VERSION_GREATER_EQUAL 1.12)
      # That case expects ML-DSA to be unsupported. test_bpsec_trust.py has it verify instead.
      message(STATUS "interop/bpsec-cose leaves out cose_a10, since libgcrypt verifies ML-DSA")
      set(chosen --only "^(?!cose_a10$)")
    endif()
    add_test(NAME interop/${suite}
      COMMAND ${if_present} "${SEALSHARK_INTEROP_DIR}" ${arg_INTEROP_LAUNCHER}
        ${python} "${SEALSHARK_INTEROP_DIR}/check" "${run_dir}/plugins" ${suite}
        ${arg_INTEROP_OPTIONS} ${chosen})
    set_tests_properties(interop/${suite} PROPERTIES SKIP_RETURN_CODE 77)
  endforeach()
  foreach(part engine sound networks links bundles rules)
    add_test(NAME faults/${part}
      COMMAND ${if_present} "${SEALSHARK_FAULTS_DIR}"
        ${python} "${SEALSHARK_FAULTS_DIR}/check" "${run_dir}" ${part})
    set_tests_properties(faults/${part} PROPERTIES SKIP_RETURN_CODE 77)
  endforeach()
endfunction()

if(WIN32)
  add_subdirectory(windows)
  return()
endif()

file(GLOB modules CONFIGURE_DEPENDS tshark/test_*.py)
foreach(module IN LISTS modules)
  get_filename_component(name "${module}" NAME_WE)
  string(REGEX REPLACE "^test_" "tshark/" title ${name})
  add_test(NAME ${title}
    COMMAND ${python} -m pytest -q "${module}"
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(${title} PROPERTIES ENVIRONMENT
    "SEALSHARK_BUILD=${PROJECT_BINARY_DIR};SEALSHARK_INTEROP_DIR=${SEALSHARK_INTEROP_DIR}")
endforeach()

add_shared_cases("${SEALSHARK_RUN_DIR}" INTEROP_OPTIONS --passes
  INTEROP_LAUNCHER ${python} "${CMAKE_CURRENT_SOURCE_DIR}/forkserver/forkserver.py"
    "${PROJECT_BINARY_DIR}")

add_subdirectory(forkserver)
add_subdirectory(fuzz)
add_subdirectory(bench)
