# scripts/fuzz sets this, with the sanitizers. Without it, each target replays its inputs as a test.
option(SEALSHARK_FUZZ "Link the fuzz targets with libFuzzer" OFF)
mark_as_advanced(SEALSHARK_FUZZ)

if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
  return()
endif()

add_library(fuzz_driver OBJECT driver.c sandbox.c)
target_link_options(fuzz_driver INTERFACE
  LINKER:--wrap=file_read_path,--wrap=g_build_filename,--wrap=g_path_is_absolute)
target_link_libraries(fuzz_driver PUBLIC cli_core PkgConfig::COMPRESSORS)
if(SEALSHARK_FUZZ)
  target_link_options(fuzz_driver INTERFACE -fsanitize=fuzzer)
else()
  target_sources(fuzz_driver PRIVATE replay.c)
endif()

file(GLOB sources CONFIGURE_DEPENDS fuzz_*.c)
foreach(source IN LISTS sources)
  get_filename_component(target "${source}" NAME_WE)
  string(REGEX REPLACE "^fuzz_" "" name ${target})
  add_executable(${target} "${source}")
  target_link_libraries(${target} PRIVATE fuzz_driver)
  file(GLOB crashes CONFIGURE_DEPENDS crashes/${name}-*)
  if(NOT SEALSHARK_FUZZ)
    add_test(NAME fuzz/${name} COMMAND ${target} ${crashes})
  endif()
endforeach()
