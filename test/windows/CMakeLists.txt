# These test the archive, which scripts/cross has unpacked into Wine; see cross/windows/wine.sh.
set(SEALSHARK_WINE_DIR "" CACHE PATH "The folder that scripts/cross sets Wine up in")
if(NOT SEALSHARK_WINE_DIR)
  return()
endif()

set(stand_ins "${SEALSHARK_WINE_DIR}/run")
set(in_wine env "PATH=${stand_ins}:/usr/bin:/bin" "SEALSHARK_BUILD=${SEALSHARK_WINE_DIR}"
  "SEALSHARK_INTEROP_DIR=${SEALSHARK_INTEROP_DIR}")

function(add_pytest title)
  add_test(NAME ${title} COMMAND ${in_wine} ${python} -m pytest -q ${ARGN}
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
endfunction()

file(GLOB modules CONFIGURE_DEPENDS test_*.py)
foreach(module IN LISTS modules)
  get_filename_component(name "${module}" NAME_WE)
  string(REGEX REPLACE "^test_" "windows/" title ${name})
  add_pytest(${title} "${module}")
endforeach()

# The samples: tshark agrees with what each expects, and the command writes each again.
add_pytest(tshark/captures test/tshark/test_captures.py
  -k "confirms_every_annotation or regenerating or each_mode_carries")

add_shared_cases("${stand_ins}" LAUNCHER ${in_wine})
