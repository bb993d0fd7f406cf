"""Why a link cannot be opened, in words that an operator can act on."""

import errno

UDEV_RULE = (
    'SUBSYSTEM=="usb", ATTRS{idVendor}=="1915", ATTRS{idProduct}=="7777", MODE="0664", GROUP="plugdev"'
)

NO_DEVICE = "no Crazyradio is plugged in; plug one in, and check that `lsusb` lists 1915:7777"
NO_PERMISSION = (
    f"no permission to use the Crazyradio; put the line '{UDEV_RULE}' in "
    "/etc/udev/rules.d/99-bitcraze.rules, run `sudo usermod -aG plugdev $USER` and "
    "`sudo udevadm control --reload-rules`, then log in again and replug it"
)
BUSY = "the Crazyradio is busy; close the program that is using it, such as cfclient or another rlss-hw"
NO_DRIVER = "the Crazyradio has no USB driver; install libusb (on Windows, with Zadig)"


class LinkError(Exception):
    """Says what failed, and the fix."""


def explain_usb(error: Exception) -> LinkError:
    if isinstance(error, NotImplementedError) or type(error).__name__ == "NoBackendError":
        return LinkError(NO_DRIVER)
    known = {errno.EACCES: NO_PERMISSION, errno.EBUSY: BUSY, errno.ENODEV: NO_DEVICE}
    other = f"the Crazyradio failed ({error}); replug it, straight into the computer if it is on a hub"
    return LinkError(known.get(getattr(error, "errno", None) or 0, other))
