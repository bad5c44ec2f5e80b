from ...output import JsonFlag, show

EXAMPLE = "refsys device ports"


def command(as_json: JsonFlag = False) -> None:
    """List the computer's serial ports, without opening them."""
    from .... import device

    ports = device.ports()
    lines = ["  ".join(filter(None, (port.address, port.description, port.usb_id))) for port in ports]
    closed = ", ".join(port.device for port in ports if not port.permitted)
    warnings = [f"This user may not open {closed}; it may need to be in the group 'dialout'."] if closed else []
    text = "\n".join(lines) or "This computer has no serial port."
    show({"ports": [port._asdict() for port in ports]}, text, as_json, warnings)
