using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.Net.Security;
using System.Net.Sockets;
using System.Threading.Channels;
using Akka.Actor;
using Akka.Remote.Transport;
using Google.Protobuf;

namespace Mq.Cluster.Remoting;

/// <summary>A connection whose handshake has passed. Each payload goes behind its length, in four bytes.</summary>
[SuppressMessage("Design", "CA1001", Justification = "Its timer ends with the connection.")]
internal sealed class TlsConnection : AssociationHandle
{
    /// <summary>Past this, a write is declined, and Akka tries it again later.</summary>
    private const int MaxUnsentBytes = 8 * 1024 * 1024;
    private const int BufferBytes = 16 * 1024;

    /// <summary>How long the last payloads have to get through.</summary>
    private static readonly TimeSpan CloseTimeout = TimeSpan.FromSeconds(2);

    private readonly Channel<ByteString> _unsent = Channel.CreateUnbounded<ByteString>(new() { SingleReader = true });
    private readonly CancellationTokenSource _abort = new();
    private readonly Socket _socket;
    private readonly SslStream _stream;
    private readonly int _maxPayloadBytes;
    private long _unsentBytes;

    public TlsConnection(Address local, Address remote, Socket socket, SslStream stream, int maxPayloadBytes)
        : base(local, remote)
    {
        _socket = socket;
        _stream = stream;
        _maxPayloadBytes = maxPayloadBytes;
        Closed = RunAsync();
    }

    public Task Closed { get; }

    public override bool Write(ByteString payload)
    {
        if (Volatile.Read(ref _unsentBytes) > MaxUnsentBytes)
            return false;
        Interlocked.Add(ref _unsentBytes, payload.Length);
        return _unsent.Writer.TryWrite(payload);
    }

    [Obsolete("Akka calls this through the overload that logs a reason.")]
    public override void Disassociate() => _ = CloseAsync();

    public Task CloseAsync()
    {
        if (_unsent.Writer.TryComplete())
            _abort.CancelAfter(CloseTimeout);
        return Closed;
    }

    private async Task RunAsync()
    {
        var writing = WriteAllAsync();
        var reading = ReadAllAsync();
        await Task.WhenAny(writing, reading).ConfigureAwait(false);
        _ = CloseAsync();

        // A socket that is closed with bytes unread resets the connection, and the other end loses the last payloads.
        await Task.WhenAll(writing, reading).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _stream.DisposeAsync().ConfigureAwait(false);
    }

    private async Task WriteAllAsync()
    {
        var buffered = new BufferedStream(_stream, BufferBytes);
        var length = new byte[sizeof(int)];
        while (await _unsent.Reader.WaitToReadAsync(_abort.Token).ConfigureAwait(false))
        {
            while (_unsent.Reader.TryRead(out var payload))
            {
                BinaryPrimitives.WriteInt32LittleEndian(length, payload.Length);
                await buffered.WriteAsync(length, _abort.Token).ConfigureAwait(false);
                await buffered.WriteAsync(payload.Memory, _abort.Token).ConfigureAwait(false);
                Interlocked.Add(ref _unsentBytes, -payload.Length);
            }
            await buffered.FlushAsync(_abort.Token).ConfigureAwait(false);
        }
        _socket.Shutdown(SocketShutdown.Send);
    }

    /// <summary>It ends with an exception, when the connection does.</summary>
    private async Task ReadAllAsync()
    {
        var remoting = await ReadHandlerSource
            .Task.WaitAsync(_abort.Token)
            .ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        var length = new byte[sizeof(int)];
        try
        {
            while (true)
            {
                await _stream.ReadExactlyAsync(length, _abort.Token).ConfigureAwait(false);
                var payloadBytes = BinaryPrimitives.ReadUInt32LittleEndian(length);
                if (payloadBytes > _maxPayloadBytes)
                    throw new InvalidDataException($"A payload of {payloadBytes} bytes is past maximum-frame-size.");
                var payload = new byte[payloadBytes];
                await _stream.ReadExactlyAsync(payload, _abort.Token).ConfigureAwait(false);
                remoting.Notify(new InboundPayload(UnsafeByteOperations.UnsafeWrap(payload)));
            }
        }
        finally
        {
            remoting.Notify(new Disassociated(DisassociateInfo.Unknown));
        }
    }
}
