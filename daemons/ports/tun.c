#include "daemons/ports/tun.h"

#include "base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <ifaddrs.h>
#include <linux/if_link.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define CLONE_DEVICE "/dev/net/tun"

enum { MOST_AT_ONCE = 1024 };
static const double COUNT_SECONDS = 0.25;

/* Packets that the kernel dropped because this process had not yet read those before them. */
static size_t count_kernel_drops(const rlab_tun *tun)
{
    struct ifaddrs *all = NULL;
    size_t drops = tun->kernel_drops;
    if (getifaddrs(&all) != 0)
        return drops;
    for (const struct ifaddrs *one = all; one; one = one->ifa_next)
        if (one->ifa_data && strcmp(one->ifa_name, tun->name) == 0)
            drops = ((const struct rtnl_link_stats *)one->ifa_data)->tx_dropped;
    freeifaddrs(all);
    return drops;
}

static bool refuse_device(const char *name, bool exists, rlab_error *error)
{
    if (errno == EPERM)
        return RLAB_FAIL(error,
                         "no permission to %s the device %s. That takes the capability CAP_NET_ADMIN: run as "
                         "root, or give a container --cap-add NET_ADMIN. Or have root make the device for "
                         "you: ip tuntap add %s mode tun user $USER. --udp-in needs no privilege",
                         exists ? "use" : "make", name, name);
    if (errno == EBUSY)
        return RLAB_FAIL(error, "another program holds the device %s; give each end a device of its own",
                         name);
    return exists ? RLAB_REFUSE(error, "%s exists, and is no plain TUN device; choose another name", name)
                  : RLAB_REFUSE(error, "cannot make the device '%s': %s", name, strerror(errno));
}

/* Without the capability this fails, and the device is as its owner left it. */
static void bring_up(struct ifreq *request)
{
    const int handle = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (handle >= 0 && ioctl(handle, SIOCGIFFLAGS, request) == 0) {
        request->ifr_flags |= IFF_UP;
        ioctl(handle, SIOCSIFFLAGS, request);
    }
    if (handle >= 0)
        close(handle);
}

bool rlab_tun_open(rlab_tun *tun, const char *name, rlab_error *error)
{
    struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};
    if (!*name || strlen(name) >= IFNAMSIZ || name[strcspn(name, "%/: ")])
        return RLAB_REFUSE(error, "--tun takes a device's name of 1 to %d letters and digits, such as relay0",
                           IFNAMSIZ - 1);
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    const bool exists = if_nametoindex(name) != 0;
    tun->descriptor = open(CLONE_DEVICE, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (tun->descriptor < 0)
        return RLAB_FAIL(
            error, "cannot open " CLONE_DEVICE ": %s. %s. --udp-in needs no device", strerror(errno),
            errno == EACCES
                ? "Run as root, or let this user read and write it, and give it CAP_NET_ADMIN"
                : "Load the driver with `modprobe tun`, or give a container --device " CLONE_DEVICE);
    tun->name = name;
    if (ioctl(tun->descriptor, TUNSETIFF, &request) != 0)
        return refuse_device(name, exists, error);
    tun->made = !exists && ioctl(tun->descriptor, TUNSETPERSIST, 1) == 0;
    bring_up(&request);
    tun->kernel_drops = count_kernel_drops(tun);
    /* All of it now, so that memory stays flat through a backlog. */
    if (!RLAB_RESERVE(tun->arrived, RLAB_UNASKED_BYTES + 1))
        return RLAB_NO_MEMORY(error);
    memset(tun->arrived.at, 0, tun->arrived.capacity);
    if (tun->made)
        rlab_note("made the device %s; give it an address, as in: ip address add 10.57.0.1/24 dev %s", name,
                  name);
    return true;
}

void rlab_tun_close(rlab_tun *tun, bool remove)
{
    if (tun->made && remove)
        ioctl(tun->descriptor, TUNSETPERSIST, 0);
    else if (tun->made)
        rlab_note("the device %s stays, for a restart; `ip link delete %s` removes it", tun->name, tun->name);
    if (tun->name)
        close(tun->descriptor);
    rlab_text_free(&tun->arrived);
    rlab_text_free(&tun->delivered);
}

bool rlab_tun_read(rlab_tun *tun, rlab_error *error)
{
    uint8_t data[RLAB_LONGEST_PACKET];
    for (size_t count = 0; count < MOST_AT_ONCE; count++) {
        const ssize_t bytes = read(tun->descriptor, data, sizeof data);
        if (bytes < 0 && errno != EAGAIN && errno != EINTR)
            return RLAB_FAIL(error, "cannot read the device %s, which may have been deleted: %s", tun->name,
                             strerror(errno));
        if (bytes <= 0)
            break;
        if (tun->arrived.count + sizeof(rlab_packet_head) + (size_t)bytes > RLAB_UNASKED_BYTES)
            tun->refused++;
        else
            rlab_packets_add(&tun->arrived, &(rlab_packet){{.bytes = (uint16_t)bytes}, data});
    }
    if (rlab_now() >= tun->next_count) {
        const size_t drops = count_kernel_drops(tun);
        tun->refused += (uint32_t)(drops - tun->kernel_drops);
        tun->kernel_drops = drops;
        tun->next_count = rlab_now() + COUNT_SECONDS;
    }
    return !tun->arrived.failed || RLAB_NO_MEMORY(error);
}

rlab_blob rlab_tun_write(rlab_tun *tun, rlab_blob packets)
{
    tun->delivered.count = 0;
    for (rlab_packet packet; rlab_packets_next(&packets, &packet);) {
        packet.head.blocked = write(tun->descriptor, packet.data, packet.head.bytes) < 0;
        if (packet.head.blocked && !tun->warned)
            rlab_log("warning: the device %s takes no packet (%s); `ip link set %s up` may mend that",
                     tun->name, strerror(errno), tun->name);
        tun->warned = tun->warned || packet.head.blocked;
        rlab_packets_add(&tun->delivered, &packet);
    }
    return rlab_text_blob(&tun->delivered);
}
