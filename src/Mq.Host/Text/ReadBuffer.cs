namespace Mq.Host.Text;

/// <summary>The bytes that have been read from a stream and not yet used.</summary>
/// <param name="stream">The buffer does not close it.</param>
/// <param name="offset">Where the stream is positioned.</param>
internal sealed class ReadBuffer(Stream stream, long offset)
{
    private const int Capacity = 64 << 10;

    private readonly byte[] _bytes = new byte[Capacity];
    private int _start;
    private int _end;

    // A read that a pause has left unfinished is taken up by the next fill.
    private Task<int>? _pendingRead;

    /// <summary>The offset in the stream of <see cref="Unread"/>.</summary>
    public long Offset { get; private set; } = offset;

    public ReadOnlySpan<byte> Unread => _bytes.AsSpan(_start, _end - _start);

    /// <summary>Uses up the next bytes, which stay valid until the next fill.</summary>
    public ReadOnlyMemory<byte> Take(int count)
    {
        var taken = _bytes.AsMemory(_start, count);
        _start += count;
        Offset += count;
        return taken;
    }

    /// <summary>Reads more, and says whether the stream has ended or paused instead.</summary>
    /// <param name="pause">How long a read may take before it counts as a pause. Null waits for ever.</param>
    /// <param name="cancellationToken">Cancels the read.</param>
    public async ValueTask<InputEnd> FillAsync(TimeSpan? pause, CancellationToken cancellationToken)
    {
        _pendingRead ??= stream.ReadAsync(MakeRoom(), cancellationToken).AsTask();
        if (pause is not null)
        {
            Task wait = _pendingRead.WaitAsync(pause.Value, CancellationToken.None);
            await wait.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (!_pendingRead.IsCompleted)
                return InputEnd.Paused;
        }
        var count = await _pendingRead;
        _pendingRead = null;
        _end += count;
        return count == 0 ? InputEnd.ForNow : InputEnd.NotReached;
    }

    /// <summary>Reads more of a stream that does not grow.</summary>
    public InputEnd Fill()
    {
        var count = stream.Read(MakeRoom().Span);
        _end += count;
        return count == 0 ? InputEnd.Final : InputEnd.NotReached;
    }

    private Memory<byte> MakeRoom()
    {
        Unread.CopyTo(_bytes);
        _end -= _start;
        _start = 0;
        return _bytes.AsMemory(_end);
    }
}
