#include "emulator/traffic/headers.h"

#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <string.h>

enum { HOPS = 64 };

/* The sum of big-endian 16-bit words. */
static uint32_t sum_words(const void *words, size_t bytes)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < bytes; i++)
        sum += (uint32_t)((const uint8_t *)words)[i] << (i % 2 ? 0 : 8);
    return sum;
}

/* The complement of the ones' complement sum. It is never 0, which UDP reads as no checksum. */
static uint16_t checksum(size_t sum)
{
    return htons((uint16_t)(UINT16_MAX - sum % UINT16_MAX));
}

static struct in6_addr widen(const rlab_udp_address *address)
{
    struct in6_addr mapped = {.s6_addr = {[10] = UINT8_MAX, [11] = UINT8_MAX}};
    memcpy(&mapped.s6_addr[12], &address->four.sin_addr, sizeof address->four.sin_addr);
    return address->any.sa_family == AF_INET ? mapped : address->six.sin6_addr;
}

size_t rlab_headers_write(uint8_t headers[RLAB_LONGEST_HEADERS], const rlab_udp_address *from,
                          const rlab_udp_address *to, rlab_blob datagram)
{
    const uint16_t length = (uint16_t)(sizeof(struct udphdr) + datagram.bytes);
    struct udphdr udp = {.source = from->four.sin_port, .dest = to->four.sin_port, .len = htons(length)};
    size_t size = sizeof(struct ip6_hdr), addresses = 2 * sizeof(struct in6_addr);
    if (from->any.sa_family == AF_INET && to->any.sa_family == AF_INET) {
        struct iphdr ip = {.version = 4,
                           .ihl = sizeof ip / 4,
                           .tot_len = htons((uint16_t)(sizeof ip + length)),
                           .ttl = HOPS,
                           .protocol = IPPROTO_UDP,
                           .saddr = from->four.sin_addr.s_addr,
                           .daddr = to->four.sin_addr.s_addr};
        memcpy(headers, &ip, sizeof ip);
        ip.check = checksum(sum_words(headers, sizeof ip));
        size = sizeof ip;
        addresses = 2 * sizeof ip.saddr;
        memcpy(headers, &ip, size);
    } else {
        const struct ip6_hdr ip = {{{htonl(6U << 28), udp.len, IPPROTO_UDP, HOPS}}, widen(from), widen(to)};
        memcpy(headers, &ip, size);
    }
    memcpy(headers + size, &udp, sizeof udp);
    udp.check = checksum((size_t)sum_words(headers + size - addresses, addresses) + IPPROTO_UDP + length +
                         sum_words(headers + size, sizeof udp) + sum_words(datagram.at, datagram.bytes));
    memcpy(headers + size, &udp, sizeof udp);
    return size + sizeof udp;
}

bool rlab_headers_read(rlab_blob *packet, rlab_udp_address *from, rlab_udp_address *to)
{
    const uint8_t *bytes = packet->at;
    const bool four = packet->bytes && bytes[0] >> 4 == 4;
    const size_t size = four ? sizeof(struct iphdr) : sizeof(struct ip6_hdr);
    const size_t width = four ? sizeof(struct in_addr) : sizeof(struct in6_addr);
    if (packet->bytes <= size + sizeof(struct udphdr))
        return false;
    rlab_udp_address *const ends[] = {from, to};
    for (size_t i = 0; i < RLAB_COUNT(ends); i++) {
        *ends[i] = (rlab_udp_address){.six.sin6_family = four ? AF_INET : AF_INET6};
        memcpy(four ? (void *)&ends[i]->four.sin_addr : (void *)&ends[i]->six.sin6_addr,
               bytes + size - (2 - i) * width, width);
        memcpy(&ends[i]->four.sin_port, bytes + size + i * sizeof(in_port_t), sizeof(in_port_t));
    }
    *packet = (rlab_blob){bytes + size + sizeof(struct udphdr), packet->bytes - size - sizeof(struct udphdr)};
    return true;
}
