using System.Diagnostics.CodeAnalysis;

namespace Mq.Cluster.Wire;

/// <summary>
/// One end of a session: it turns items into frames, and frames into items. Only a few frames are under way at a time.
/// So small items gather while they wait, and a large one never holds up the cluster's heartbeats, which share the
/// connection. Remoting may lose a frame. That is noticed and ends the session, since nothing is ever sent twice.
/// </summary>
internal sealed class FrameStream(int maxFrameBytes, Func<SessionItem?> takeUnsent)
{
    private const int Window = 4;

    private ArraySegment<byte> _unsentPacket = ArraySegment<byte>.Empty;
    private MemoryStream? _partialPacket;
    private long _sent;
    private long _confirmed;
    private long _received;
    private long _receivedWhenLastTold;

    /// <summary>
    /// The next frame to send, if there are bytes that may go, or the other end may be waiting for room.
    /// </summary>
    public Frame? NextFrame()
    {
        if (_sent - _confirmed < Window && HasUnsentBytes())
        {
            var bytes = _unsentPacket[..Math.Min(_unsentPacket.Count, maxFrameBytes)];
            _unsentPacket =
                bytes.Count == _unsentPacket.Count ? ArraySegment<byte>.Empty : _unsentPacket[bytes.Count..];
            _sent++;
            return FrameOf(bytes);
        }
        return _received - _receivedWhenLastTold >= Window / 2 ? Heartbeat() : null;
    }

    public Frame Heartbeat() => FrameOf(ArraySegment<byte>.Empty);

    /// <summary>Returns false if a frame before this one was lost.</summary>
    public bool TryReceive(Frame frame, [NotNullWhen(true)] out List<SessionItem>? items)
    {
        items = null;
        if (frame.Bytes.Count > 0)
            _received++;
        if (frame.Sent != _received)
            return false;
        _confirmed = frame.Received;
        items = frame.Bytes.Count > 0 ? ReadItems(frame) : [];
        return true;
    }

    private bool HasUnsentBytes()
    {
        if (_unsentPacket.Count > 0)
            return true;
        var item = takeUnsent();
        if (item is null)
            return false;
        var packet = new MemoryStream();
        using var writer = new BinaryWriter(packet);
        while (item is not null)
        {
            Packet.Write(writer, item);
            item = packet.Length < maxFrameBytes ? takeUnsent() : null;
        }
        _unsentPacket = BytesOf(packet);
        return true;
    }

    private Frame FrameOf(ArraySegment<byte> bytes)
    {
        _receivedWhenLastTold = _received;
        return new Frame(_sent, _received, EndsPacket: _unsentPacket.Count == 0, bytes);
    }

    private List<SessionItem> ReadItems(Frame frame)
    {
        if (frame.EndsPacket && _partialPacket is null)
            return Packet.Read(frame.Bytes);
        _partialPacket ??= new MemoryStream();
        _partialPacket.Write(frame.Bytes);
        if (!frame.EndsPacket)
            return [];
        var packet = BytesOf(_partialPacket);
        _partialPacket = null;
        return Packet.Read(packet);
    }

    private static ArraySegment<byte> BytesOf(MemoryStream stream) => new(stream.GetBuffer(), 0, (int)stream.Length);
}
