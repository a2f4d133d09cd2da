add_executable(bare_signature bare_signature.c)
target_link_libraries(bare_signature PRIVATE PkgConfig::NETTLE)

add_executable(bare_search bare_search.c)
target_link_libraries(bare_search PRIVATE ssp21_core bpsec_core dare_core)

add_custom_target(bench_programs DEPENDS bare_signature bare_search)

include(CheckIncludeFile)
check_include_file(valgrind/callgrind.h HAVE_CALLGRIND_H)
if(HAVE_CALLGRIND_H)
  add_library(count_after_start MODULE count_after_start.c)
  set_target_properties(count_after_start PROPERTIES PREFIX "")
  target_compile_definitions(count_after_start PRIVATE _GNU_SOURCE)
  target_link_libraries(count_after_start PRIVATE ${CMAKE_DL_LIBS})
  add_dependencies(bench_programs count_after_start)
endif()

# Confirms the benchmark's inputs and verdicts on a small scale. Times are printed, never judged.
add_test(NAME bench
  COMMAND "${SEALSHARK_PYTHON}" -B "${CMAKE_CURRENT_SOURCE_DIR}/run" --all --scale 0.002 --rounds 1
    --no-instructions)
set_tests_properties(bench PROPERTIES ENVIRONMENT "SEALSHARK_BUILD=${PROJECT_BINARY_DIR}")
