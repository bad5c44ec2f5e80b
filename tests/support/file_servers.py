"""Real FTP, SFTP and HTTP servers on loopback."""

import contextlib
import datetime
import functools
import http.server
import ipaddress
import os
import socket
import threading

from support.outside import peer_module

USER, PASSWORD = "lab", "correct horse"


def certificate(path):
    """Write a self-signed one for loopback, with its key."""
    peer_module("OpenSSL")
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    span = [datetime.datetime(year, 1, 1, tzinfo=datetime.UTC) for year in (2020, 2120)]
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, *span).add_extension(loopback, False)
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    return path


@contextlib.contextmanager
def ftp_server(root, permissions="elrdfmw", port=0, **overrides):
    """Yields its URL. `overrides` replace attributes of pyftpdlib's handler."""
    authorizer = peer_module("pyftpdlib.authorizers").DummyAuthorizer()
    authorizer.add_user(USER, PASSWORD, str(root), permissions)
    handlers = peer_module("pyftpdlib.handlers")
    base = handlers.TLS_FTPHandler if "certfile" in overrides else handlers.FTPHandler
    handler = type("Handler", (base,), {"authorizer": authorizer, "auth_failed_timeout": 0, **overrides})
    loop = peer_module("pyftpdlib.ioloop").IOLoop()
    server = peer_module("pyftpdlib.servers").FTPServer(("127.0.0.1", port), handler, ioloop=loop)
    stop = threading.Event()

    def serve():
        while not stop.is_set():
            loop.loop(0.01, blocking=False)
        server.close_all()

    url = f"ftp://127.0.0.1:{server.address[1]}"
    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield url
    finally:
        stop.set()
        thread.join()


@contextlib.contextmanager
def silent_server():
    """The kernel accepts connections to it, and nobody ever answers. Yields the socket."""
    with socket.create_server(("127.0.0.1", 0), backlog=64) as listener:
        yield listener


@contextlib.contextmanager
def web_server(root, **overrides):
    """Yields its URL and the requests that it gets."""
    requests = []
    quiet = {"log_request": lambda self, *_: requests.append(self), "log_message": lambda *_: None}
    handler = type("Handler", (http.server.SimpleHTTPRequestHandler,), quiet | overrides)
    with http.server.HTTPServer(("127.0.0.1", 0), functools.partial(handler, directory=root)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()


@contextlib.contextmanager
def sftp_server(root, client_key=None):
    """Yields its URL, its host key and the logins tried. As plain SFTP says, it renames onto no file."""
    paramiko = peer_module("paramiko")
    key, logins, transports = paramiko.ECDSAKey.generate(), [], []

    class Door(paramiko.ServerInterface):
        def check_auth_password(self, user, password):
            logins.append(user)
            return paramiko.AUTH_SUCCESSFUL if (user, password) == (USER, PASSWORD) else paramiko.AUTH_FAILED

        def check_auth_publickey(self, user, offered):
            logins.append(user)
            return paramiko.AUTH_SUCCESSFUL if client_key and offered == client_key else paramiko.AUTH_FAILED

        def check_channel_request(self, kind, number):
            return paramiko.OPEN_SUCCEEDED

    def serve(listener):
        with contextlib.suppress(OSError):
            while True:
                transports.append(transport := paramiko.Transport(listener.accept()[0]))
                transport.add_server_key(key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, _sftp_files(paramiko, root))
                transport.start_server(threading.Event(), Door())

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        try:
            yield f"sftp://127.0.0.1:{listener.getsockname()[1]}", key, logins
        finally:
            listener.shutdown(socket.SHUT_RDWR)
            for transport in transports:
                transport.close()


def _sftp_files(paramiko, root):
    def served(action):
        def method(self, path, *arguments):
            try:
                return action(root / path.lstrip("/"), *arguments) or paramiko.SFTP_OK
            except OSError as error:
                return paramiko.SFTPServer.convert_errno(error.errno)

        return method

    def open_file(path, flags, attributes):
        handle = paramiko.SFTPHandle(flags)
        handle.readfile = handle.writefile = path.open("wb" if flags & os.O_WRONLY else "rb")
        return handle

    def rename(path, new):
        (root / new.lstrip("/")).hardlink_to(path)
        path.unlink()

    def list_folder(path):
        return [paramiko.SFTPAttributes.from_stat(one.stat(), one.name) for one in path.iterdir()]

    methods = {
        "list_folder": list_folder,
        "open": open_file,
        "rename": rename,
        "stat": lambda path: paramiko.SFTPAttributes.from_stat(path.stat()),
        "remove": lambda path: path.unlink(),
        "mkdir": lambda path, attributes: path.mkdir(),
    }
    return type("Files", (paramiko.SFTPServerInterface,), {name: served(one) for name, one in methods.items()})
