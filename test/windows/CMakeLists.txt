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

foreach(suite IN LISTS interop_suites)
  add_test(NAME interop/${suite}
    COMMAND ${in_wine} "${PROJECT_SOURCE_DIR}/test/interop" "${SEALSHARK_INTEROP_DIR}"
      ${python} "${SEALSHARK_INTEROP_DIR}/check" "${stand_ins}/plugins" ${suite})
  set_tests_properties(interop/${suite} PROPERTIES SKIP_RETURN_CODE 77)
endforeach()

foreach(part IN LISTS fault_parts)
  add_test(NAME faults/${part}
    COMMAND ${in_wine} "${PROJECT_SOURCE_DIR}/test/interop" "${SEALSHARK_FAULTS_DIR}"
      ${python} "${SEALSHARK_FAULTS_DIR}/check" "${stand_ins}" ${part})
  set_tests_properties(faults/${part} PROPERTIES SKIP_RETURN_CODE 77)
endforeach()
