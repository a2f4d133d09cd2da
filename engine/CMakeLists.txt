add_library(engine STATIC
  account.c bloom.c buffer.c connection.c copies.c damaged.c detect.c engine.c event.c flow.c
  flow_key.c idle.c ip_fragments.c ip_header.c loss.c marks.c notes.c opaque.c order.c search.c
  services.c sites.c stream.c tap.c tcp.c text_test.c udp.c
  layers/coding.c layers/decoder.c layers/http.c layers/http2.c layers/http_field.c
  layers/multipart.c layers/socks.c layers/tls.c layers/websocket.c
  report/csv.c report/html.c report/link_json.c report/link_list.c report/link_text.c
  report/members.c report/period.c report/records.c report/tally.c report/tally_csv.c
  report/tally_html.c report/tally_json.c report/tally_sink.c report/tally_text.c
  report/tally_words.c report/time_text.c report/timeline.c report/timeline_html.c)
target_link_libraries(engine PUBLIC keyfile PRIVATE PkgConfig::CODINGS)
