/* Values printed in draft-hallambaker-mesh-dare-00 §11, and test keys made with OpenSSL.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#define EXAMPLE_TEXT "This is a test long enough to require multiple blocks"
#define EXAMPLE_RECIPIENT "c18bcf37188b3e4e32f141d07446515c00478fe4b81f4a2e736b3030f3277656"
#define EXAMPLE_SIGNER "29c45333d5608532f0560c0671f99c38e24c48eb2b4f3f9586a399c6d48e89ab"
#define EXAMPLE_MASTER "ab5a0719ece4564a578906e8d6e6f8080528808f9b1088a8caa7cbf5fa3781c5"
#define EXAMPLE_KEK "aec664ce7f54e97fc7b543a477126db79971ce2099672bd6c02191aaf79b650d"

static const char EXAMPLE_ENCRYPTED[] =
    "{\"DareMessage\":[{\"enc\":\"A256CBC\",\"Salt\":\"18qvwtdU5quud6rSa8pcGw\",\"recipients"
    "\":[{\"kid\":\"MAH7-QQI4-53WD-S32X-4SQW-TIAY-42LA\",\"epk\":{\"PublicKeyECDH\":{\"crv\""
    ":\"Ed25519\",\"Public\":\"zfqzSaFFgPiFgwx1mZ0BkxIQOfIM0Q_9KO8JX3NqG3k\"}},\"wmk\":\"d"
    "KzpAnlcQc0VaHG_uNzlxuBHbGarjBl5Fsc6um6UurtOcv5hzaws_g\"}]},\"m-VqeirY99e_JnOo8"
    "NnvcExjqVED8ond5jyMgqmDBHXl5ghBN813LcimSWo-dpiIMTgdtYTbbAC6WHr25PG47w\"]}";

static const char EXAMPLE_SIGNED[] =
    "{\"DareMessage\":[{\"dig\":\"S512\"},\"VGhpcyBpcyBhIHRlc3QgbG9uZyBlbm91Z2ggdG8gcmVx"
    "dWlyZSBtdWx0aXBsZSBibG9ja3M\",{\"signatures\":[{\"signature\":\"O0vj8U_uYZ1Ch3J2Nb"
    "Spx1qIfpRrXfFqLmJs2TlEMIzi8n7j-qaFZ5uYEjiNd3PFVXiKWzb1AVYom-ejnQ9UAA\"}],\"Pay"
    "loadDigest\":\"raim8SV5adPbWWn8FMM4mrRAQCO9A2jZ0NZAnFXWlG0xF6sWGJbnKSdtIJMmMU_"
    "hjarlIPEoY3vy9UdVlH5KAg\"}]}";

static const char EXAMPLE_SIGNED_AND_ENCRYPTED[] =
    "{\"DareMessage\":[{\"enc\":\"A256CBC\",\"dig\":\"S512\",\"Salt\":\"2Tsh-k3YV510oXqzEbr66w"
    "\",\"recipients\":[{\"kid\":\"MAH7-QQI4-53WD-S32X-4SQW-TIAY-42LA\",\"epk\":{\"PublicKe"
    "yECDH\":{\"crv\":\"Ed25519\",\"Public\":\"RBLZdDmqPcfowl3LfW8dGICuuMQZjm4aqBDqBtlbbc"
    "s\"}},\"wmk\":\"NBdP-PrkLTc6jFtFiumRY0juzaOwgw3_OOVGhYgGQ00KJAvC8PsGuw\"}]},\"baRm"
    "xuK2ohiubNFniF3EzK4AxXECC95yL72dkPNQX7ONJUvKDSuPE77epzPWHxDtBWAg_hXObzt3c9mF"
    "e3YXyw\",{\"signatures\":[{\"signature\":\"u3rCsnF0FqerBp06Ge3qfXBMAqBb7FLEwGYcxqw"
    "tm-_8JN9hHsrY1dxcOHBOZOaaVAP_3rw0wE6QWIqY3_2zBw\",\"witness\":\"7QrVnDmsV_BNhdWL"
    "ea1TJk4Fwsfl9TnXuS_OB_cVgdY\"}],\"PayloadDigest\":\"dVFiiXqdJvpqPWmKKKZXW6hEo7w0"
    "pJ6cmnbw4WcvBcpsbU3O11JrNJCfaKj_Z-BXZkTrm79uGqyjCEzwm0bh2Q\"}]}";

/* PKCS #8, and the SubjectPublicKeyInfo of the same key. */
static const char TEST_RSA_PRIVATE[] =
    "MIICdwIBADANBgkqhkiG9w0BAQEFAASCAmEwggJdAgEAAoGBAOZcBZp4imjI3yI2mUbnTfUMHTH/x77tZHUYQmU8"
    "VKJGKMsRyGO7gA2qiSrFCOJApZBJOofUl9ond8K7x+OZ3FKYSImbu2CJtngkKZMSAuGyNjLQUL2C0sFJEtgOVlwn"
    "vrcZhLappLLYPxfZDi16Zi/5KjdcFrw08ETTMNnDn2ALAgMBAAECgYBylJcc7JQ75p5GUE4RXIAEQVBMTGO4bjAn"
    "pjdwT3/xb2BfEatRIDRjl82+fl8a2vj/Oc1pPq+BjVweenTEmwVhBh6BIEEAyGFzd53msPpayRZB3pA805nAYwCh"
    "oY0M96bVdZKrPijhCiCGeWzQrE9xJXg3/w9CLe9xn/V0VSOFwQJBAP1FsPr28lMMjMOQjIOO9F6xdlMZyFBUs4UM"
    "P7ktIciYFUVvmL85d3y2oiqn/Fi/ZPi0Ft94+g7Pfwx2iHYoe5ECQQDo1ygc0Oy77nKyLqSmqf2aQJgTNfUWq/K+"
    "oWSoKhp/aeDrD2CpaKWGhm3IAZ9dznTEGzzXuD7ZW5C9e+HML3vbAkEA1RC041ut3hnXrYnD+8TeZW8LaLtu3c1z"
    "vIDidsi1/AedFW3dZTlWAM+vuwzY6FwS+HqgJ12hl6YNbpGlGSnTUQJBANXrDsRiwozqxt+jcMxac0+rtsw3j4QT"
    "2AKCHwtNG2kiKm1rhGBAb4sHqIbPzs4NZ0PgzmZWtQ9XS8R6s3m3ym8CQE1VyvhGxAKlqB2rqYW5CwkCkU1ycg5l"
    "pNQlffKwoLGoIeHUSZh2xwX5wgKTbDm0nWnGCJLOhd6efODa1IX3JdQ=";
static const char TEST_RSA_PUBLIC[] =
    "MIGfMA0GCSqGSIb3DQEBAQUAA4GNADCBiQKBgQDmXAWaeIpoyN8iNplG5031DB0x/8e+7WR1GEJlPFSiRijLEchj"
    "u4ANqokqxQjiQKWQSTqH1JfaJ3fCu8fjmdxSmEiJm7tgibZ4JCmTEgLhsjYy0FC9gtLBSRLYDlZcJ763GYS2qaSy"
    "2D8X2Q4temYv+So3XBa8NPBE0zDZw59gCwIDAQAB";

/* Of the Ed25519 key of RFC 8410 §10.3. */
static const char TEST_CERTIFICATE[] =
    "MIIBNjCB6aADAgECAhQb5oIYYPmDzqLoJ5I7MXJfMwfIVDAFBgMrZXAwETEPMA0GA1UEAwwGc2lnbmVyMB4XDTI2"
    "MTIyMTE0MzExMloXDTI3MDEyMDE0MzExMlowETEPMA0GA1UEAwwGc2lnbmVyMCowBQYDK2VwAyEAGb9ECWmEzf6F"
    "QbrBZ9w7lshQhqowtrbLDFw4rXAxZuGjUzBRMB0GA1UdDgQWBBSijMH4bllg0+A651yWLJeo1EgpPDAfBgNVHSME"
    "GDAWgBSijMH4bllg0+A651yWLJeo1EgpPDAPBgNVHRMBAf8EBTADAQH/MAUGAytlcANBAEh3WKvLs346QZZfczSo"
    "5msAhgXH+ajkbcbr2sG3KqxsnBANmk0hj6Kzdz+brC31tsDPs3YdVEfGsU5fpWQk7wI=";
