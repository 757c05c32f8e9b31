using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Akka.Actor;
using Akka.Configuration;
using Akka.Event;
using Akka.Remote.Transport;

namespace Mq.Cluster.Remoting;

/// <summary>
/// Carries Akka.Remote over mutual TLS, with the settings and the framing of Akka's own transport. That one ends the
/// actor system whenever an outgoing handshake fails, as it does when the other node dies or is frozen in the middle
/// of it. It also sends no intermediate certificates.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "Akka ends it with Shutdown.")]
internal abstract class TlsTransport : Transport
{
    /// <summary>Further connections are closed at once.</summary>
    private const int MaxIncomingHandshakes = 256;

    private static readonly TimeSpan HandshakeTimeout = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan FarewellTimeout = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan AcceptRetryInterval = TimeSpan.FromMilliseconds(100);

    private readonly ConcurrentDictionary<TlsConnection, bool> _connections = new(ReferenceEqualityComparer.Instance);
    private readonly CancellationTokenSource _shutdown = new();
    private readonly ILoggingAdapter _log;
    private Address _address = null!;
    private int _incomingHandshakes;

    protected TlsTransport(ActorSystem system, Config config)
    {
        System = system;
        Config = config;
        _log = Logging.GetLogger(system, GetType());
    }

    public sealed override string SchemeIdentifier { get; protected set; } = "ssl.tcp";

    public sealed override long MaximumPayloadBytes => Config.GetByteSize("maximum-frame-size")!.Value;

    /// <summary>What this node shows to others.</summary>
    protected abstract SslStreamCertificateContext Certificate { get; }

    public override bool IsResponsibleFor(Address remote) => true;

    public override async Task<(Address, TaskCompletionSource<IAssociationEventListener>)> Listen()
    {
        var hostname = Config.GetString("hostname");
        var endpoint = new IPEndPoint(await ResolveAsync(hostname).ConfigureAwait(false), Config.GetInt("port"));
        var listener = new TcpListener(endpoint);
        listener.Start();
        _shutdown.Token.Register(listener.Dispose);

        var publicHostname = Config.GetString("public-hostname");
        var publicPort = Config.GetInt("public-port");
        _address = AddressOf(
            string.IsNullOrEmpty(publicHostname) ? hostname : publicHostname,
            publicPort > 0 ? publicPort : ((IPEndPoint)listener.LocalEndpoint).Port
        );
        var remoting = new TaskCompletionSource<IAssociationEventListener>();
        _ = AcceptAllAsync(listener, remoting.Task);
        return (_address, remoting);
    }

    public override async Task<AssociationHandle> Associate(Address remoteAddress)
    {
        var host = remoteAddress.Host!.Trim('[', ']');
        using var timeout = StartTimeout();
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        try
        {
            await socket.ConnectAsync(host, remoteAddress.Port!.Value, timeout.Token).ConfigureAwait(false);
            var stream = StreamOver(socket);
            var options = new SslClientAuthenticationOptions
            {
                TargetHost = host,
                ClientCertificateContext = Certificate,
                CertificateChainPolicy = CreateChainPolicy(),
                RemoteCertificateValidationCallback = Validate,
            };
            await stream.AuthenticateAsClientAsync(options, timeout.Token).ConfigureAwait(false);
            return await AdmitAsync(socket, stream, remoteAddress, timeout.Token).ConfigureAwait(false);
        }
        catch (Exception e) when (IsFailedConnection(e))
        {
            socket.Dispose();
            throw new InvalidAssociationException($"No TLS connection to {host}:{remoteAddress.Port}: {e.Message}", e);
        }
    }

    public override async Task<bool> Shutdown()
    {
        await _shutdown.CancelAsync().ConfigureAwait(false);
        // Akka may still be telling the other nodes that this is a shutdown, and not a failure.
        await Task.WhenAll(_connections.Keys.Select(connection => connection.Closed))
            .WaitAsync(FarewellTimeout)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await Task.WhenAll(_connections.Keys.Select(connection => connection.CloseAsync())).ConfigureAwait(false);
        return true;
    }

    /// <summary>Why the other end's certificate ends the handshake, or null if it does not.</summary>
    protected abstract string? FindFault(SslPolicyErrors errors, X509Chain? chain);

    /// <summary>A further check, which may take time. Nothing is read or written before it has passed.</summary>
    /// <exception cref="AuthenticationException">The certificate is refused.</exception>
    protected virtual Task RequireKnownAsync(X509Certificate certificate, CancellationToken cancellationToken) =>
        Task.CompletedTask;

    protected virtual X509ChainPolicy? CreateChainPolicy() => null;

    private static async Task<IPAddress> ResolveAsync(string hostname)
    {
        if (IPAddress.TryParse(hostname, out var address))
            return address;
        var addresses = await Dns.GetHostAddressesAsync(hostname).ConfigureAwait(false);
        return addresses.FirstOrDefault(one => one.AddressFamily == AddressFamily.InterNetwork) ?? addresses[0];
    }

    private static SslStream StreamOver(Socket socket)
    {
        socket.NoDelay = true;
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        return new SslStream(new NetworkStream(socket, ownsSocket: true));
    }

    private static bool IsFailedConnection(Exception e) =>
        e is SocketException or IOException or AuthenticationException or OperationCanceledException;

    private bool Validate(object sender, X509Certificate? certificate, X509Chain? chain, SslPolicyErrors errors)
    {
        // Returning false would lose the reason.
        var fault = certificate is null ? "The other end showed no certificate." : FindFault(errors, chain);
        return fault is null ? true : throw new AuthenticationException(fault);
    }

    private async Task AcceptAllAsync(TcpListener listener, Task<IAssociationEventListener> remotingStarted)
    {
        var remoting = await remotingStarted.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        while (!_shutdown.IsCancellationRequested)
        {
            try
            {
                var socket = await listener.AcceptSocketAsync(_shutdown.Token).ConfigureAwait(false);
                _ = AcceptAsync(socket, remoting);
            }
            catch (Exception e) when (e is SocketException or OperationCanceledException or InvalidOperationException)
            {
                await Task.Delay(AcceptRetryInterval).ConfigureAwait(false);
            }
        }
    }

    private async Task AcceptAsync(Socket socket, IAssociationEventListener remoting)
    {
        var handshakes = Interlocked.Increment(ref _incomingHandshakes);
        IPEndPoint? remote = null;
        using var timeout = StartTimeout();
        try
        {
            if (handshakes > MaxIncomingHandshakes)
                throw new IOException("Too many handshakes are under way.");
            remote = (IPEndPoint)socket.RemoteEndPoint!;
            var stream = StreamOver(socket);
            var options = new SslServerAuthenticationOptions
            {
                ServerCertificateContext = Certificate,
                ClientCertificateRequired = true,
                CertificateChainPolicy = CreateChainPolicy(),
                RemoteCertificateValidationCallback = Validate,
            };
            await stream.AuthenticateAsServerAsync(options, timeout.Token).ConfigureAwait(false);
            var remoteAddress = AddressOf(remote.Address.ToString(), remote.Port);
            var connection = await AdmitAsync(socket, stream, remoteAddress, timeout.Token).ConfigureAwait(false);
            remoting.Notify(new InboundAssociation(connection));
        }
        catch (Exception e) when (IsFailedConnection(e))
        {
            socket.Dispose();
            // Anything else may be a probe that only opens the port.
            if (e is AuthenticationException)
                _log.Warning("A connection from {0} was refused: {1}", remote, e.Message);
        }
        finally
        {
            Interlocked.Decrement(ref _incomingHandshakes);
        }
    }

    private async Task<TlsConnection> AdmitAsync(
        Socket socket,
        SslStream stream,
        Address remoteAddress,
        CancellationToken cancellationToken
    )
    {
        await RequireKnownAsync(stream.RemoteCertificate!, cancellationToken).ConfigureAwait(false);
        var connection = new TlsConnection(_address, remoteAddress, socket, stream, (int)MaximumPayloadBytes);
        _connections[connection] = true;
        _ = connection.Closed.ContinueWith(closed => _connections.TryRemove(connection, out _), TaskScheduler.Default);
        return connection;
    }

    private CancellationTokenSource StartTimeout()
    {
        var timeout = CancellationTokenSource.CreateLinkedTokenSource(_shutdown.Token);
        timeout.CancelAfter(HandshakeTimeout);
        return timeout;
    }

    private Address AddressOf(string host, int port)
    {
        var isBareIPv6 = host.Contains(':') && !host.StartsWith('[');
        return new Address(SchemeIdentifier, System.Name, isBareIPv6 ? $"[{host}]" : host, port);
    }
}
