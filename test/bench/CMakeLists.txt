add_executable(bare_signature bare_signature.c)
target_link_libraries(bare_signature PRIVATE PkgConfig::NETTLE)

# Confirms the benchmark's inputs and verdicts on a small scale. Times are printed, never judged.
add_test(NAME bench
  COMMAND "${SEALSHARK_PYTHON}" -B "${CMAKE_CURRENT_SOURCE_DIR}/run" --scale 0.002 --rounds 1
    --no-instructions)
set_tests_properties(bench PROPERTIES ENVIRONMENT "SEALSHARK_BUILD=${PROJECT_BINARY_DIR}")
