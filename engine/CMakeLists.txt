add_library(engine STATIC
  account.c buffer.c detect.c engine.c event.c flow.c flow_key.c idle.c ip_fragments.c ip_header.c
  loss.c order.c search.c services.c stream.c tcp.c
  layers/coding.c layers/decoder.c layers/http.c layers/http2.c layers/http_field.c
  layers/multipart.c layers/socks.c layers/tls.c layers/websocket.c
  report/tally.c report/tally_csv.c report/tally_json.c report/tally_sink.c report/tally_text.c)
target_link_libraries(engine PUBLIC keyfile PRIVATE PkgConfig::CODINGS)
