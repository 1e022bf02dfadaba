/* The IP and UDP headers that a datagram gets in a capture: RFC 791, RFC 8200 and RFC 768. They are IPv4's if
 * both addresses are, and otherwise IPv6's, with an IPv4 address mapped. */
#pragma once

#include "emulator/traffic/intake.h"

enum { RLAB_LONGEST_HEADERS = 48 };

/* Returns their length. */
size_t rlab_headers_write(uint8_t headers[RLAB_LONGEST_HEADERS], const rlab_udp_address *from,
                          const rlab_udp_address *to, rlab_blob datagram);

/* Takes them off the packet. False if it is too short. */
bool rlab_headers_read(rlab_blob *packet, rlab_udp_address *from, rlab_udp_address *to);
